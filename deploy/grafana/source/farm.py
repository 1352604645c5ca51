"""Which turbine needs attention first."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from deploy.grafana.source import panels
from deploy.grafana.source.frame import framed, status_page_link
from deploy.grafana.source.panels import Column
from deploy.grafana.source.queries import FARM, latest, lost_kwh, stepped

_NAME = "${__data.fields.turbine:percentencode}"
_EVIDENCE = "${status_page:raw}/turbine?name=" + _NAME


def _of(metric: str, more: str = "") -> str:
    return f"turbine_{metric}{{{FARM}{more}}}"


def _now(metric: str, by: str = "turbine") -> str:
    """For what no backfill has, and what must vanish as soon as the daemon stops saying it."""
    return f"max by ({by}) ({_of(metric)})"


def _alarms() -> str:
    return latest(_of("alarm_active"), "turbine, kind")


def _active_alarms() -> panels.Panel:
    raised = f"{_alarms()} > 0"
    acknowledged = f"{latest(_of('alarm_acknowledged'), 'turbine, kind')} > 0"
    words = {1: ("Raised", "red"), 0: ("Acknowledged", "orange")}
    columns = {"State": Column(f"({raised} unless {acknowledged}) or 0 * ({raised})", words=words)}
    table = panels.rows("Active alarms: click for the evidence", columns, 9, every_row=raised, if_none="None reported")
    return panels.linked(table, "turbine", "Evidence", _EVIDENCE)


def _shared_events() -> panels.Panel:
    sizes = f"{_now('monitor_shared_event_turbines', 'event')} > 0"
    return panels.rows("Shared events", {"Turbines": Column(sizes)}, 6, every_row=sizes, if_none="None reported")


def _unwatched() -> panels.Panel:
    reasons = _now("unwatched", "turbine, reason")
    until = f"1000 * {reasons} * on (turbine) group_left () {_now('unwatched_until_timestamp_seconds')}"
    columns = {"Until": Column(until, "time:YYYY-MM-DD HH:mm")}
    table = panels.rows("Not watched, and why", columns, 9, every_row=reasons, if_none="None reported")
    return panels.linked(table, "turbine", "Evidence", _EVIDENCE)


def _ranking() -> panels.Panel:
    factor = f"{latest(_of('kl_divergence_factor'))} / {latest(_of('kl_divergence_threshold'))}"
    columns = {
        "Lost": Column(lost_kwh(FARM, "turbine"), "kwatth"),
        "Watched": Column(_now("watched"), words={0: ("No", "orange"), 1: ("Yes", "green")}),
        "Alarms": Column(f"sum by (turbine) ({_alarms()})"),
        "Performance": Column(latest(_of("performance_ratio")), "percentunit"),
        "Factor / threshold": Column(factor),
        "Power": Column(latest(_of("trailing_power_watts")), "watt"),
        "Data age": Column(latest(_of("data_age_seconds")), "s"),
    }
    states = _of("baseline_state")
    table = panels.rows(
        "Turbines by energy lost in this range",
        columns,
        24,
        every_row=f"{latest(states)} or {latest(states, within='$__range')}",
        if_none="No turbine has reported in this range",
    )
    to_turbine = "/d/turbine-turbine?var-farm=${farm:percentencode}&var-turbine=" + _NAME + "&${__url_time_range}"
    return panels.linked(table, "turbine", "Turbine dashboard", to_turbine)


def dashboard() -> Dashboard:
    power, expected = _of("power_watts"), _of("expected_power_watts")
    content = [
        panels.count("Active alarms", f"sum({_alarms()})", "red"),
        panels.count("Not watched", f"sum(1 - {_now('watched')})", "orange"),
        panels.number("Turbines", "none", f"count({latest(_of('alarm_active'))})"),
        panels.number("Power", "watt", f"sum({latest(_of('trailing_power_watts'))})"),
        panels.number("Wind", "velocityms", f"avg({latest(_of('trailing_wind_speed_meters_per_second'))})"),
        panels.number("Lost in this range", "kwatth", lost_kwh(FARM, "farm")),
        _shared_events(),
        _active_alarms(),
        _unwatched(),
        _ranking(),
        panels.plot("Power", "watt", {"Actual": f"sum({stepped(power)})", "Expected": f"sum({stepped(expected)})"}),
        panels.plot("Performance ratio", "percentunit", {"{{turbine}}": stepped(_of("performance_ratio"))}),
        panels.alarm_history(FARM, "turbine", 16),
        panels.firing(FARM, 8),
        panels.number("Lost in this range, by cause", "kwatth", lost_kwh(FARM, "cause"), "{{cause}}", 24),
    ]
    return framed("farm", "24h", content).link(status_page_link("Status page", "/")).build()
