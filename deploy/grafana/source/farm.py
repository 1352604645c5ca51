"""Which turbine needs attention first."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from deploy.grafana.source import panels
from deploy.grafana.source.frame import framed, status_page_link
from deploy.grafana.source.queries import FARM, latest, lost_kwh, stepped

_NAME = "${__data.fields.turbine:percentencode}"


def _of(metric: str, more: str = "") -> str:
    return f"turbine_{metric}{{{FARM}{more}}}"


def dashboard() -> Dashboard:
    alarms = latest(_of("alarm_active"), "turbine, kind")
    power, expected = _of("power_watts"), _of("expected_power_watts")
    learning = _of("baseline_state", ',state="learning"')
    factor = f"{latest(_of('kl_divergence_factor'))} / {latest(_of('kl_divergence_threshold'))}"
    raised, states = f"{alarms} > 0", _of("baseline_state")
    active = panels.rows(
        "Active alarms: click for the evidence", {"Raised": ("bool", raised)}, 8, every_row=raised, if_none="None"
    )
    ranking = panels.rows(
        "Turbines by energy lost in this range",
        {
            "Lost": ("kwatth", lost_kwh(FARM, "turbine")),
            "Alarms": ("none", f"sum by (turbine) ({alarms})"),
            "Performance": ("percentunit", latest(_of("performance_ratio"))),
            "Factor / threshold": ("none", factor),
            "Power": ("watt", latest(_of("trailing_power_watts"))),
            "Data age": ("s", latest(_of("data_age_seconds"))),
        },
        16,
        every_row=f"{latest(states)} or {latest(states, within='$__range')}",
        if_none="No turbine has reported in this range",
    )
    to_turbine = "/d/turbine-turbine?var-farm=${farm:percentencode}&var-turbine=" + _NAME + "&${__url_time_range}"
    content = [
        panels.alarm_count("Active alarms", f"sum({alarms})"),
        panels.number("Turbines", "none", f"count({latest(_of('alarm_active'))})"),
        panels.number("Still learning", "none", f"sum({latest(learning)})"),
        panels.number("Power", "watt", f"sum({latest(_of('trailing_power_watts'))})"),
        panels.number("Wind", "velocityms", f"avg({latest(_of('trailing_wind_speed_meters_per_second'))})"),
        panels.number("Lost in this range", "kwatth", lost_kwh(FARM, "farm")),
        panels.linked(active, "turbine", "Evidence", "${status_page:raw}/turbine?name=" + _NAME),
        panels.linked(ranking, "turbine", "Turbine dashboard", to_turbine),
        panels.plot("Power", "watt", {"Actual": f"sum({stepped(power)})", "Expected": f"sum({stepped(expected)})"}),
        panels.plot("Performance ratio", "percentunit", {"{{turbine}}": stepped(_of("performance_ratio"))}),
        panels.alarm_history(stepped(_of("alarm_active"), summary="max"), "{{turbine}}", 16),
        panels.firing(FARM, 8),
        panels.number("Lost in this range, by cause", "kwatth", lost_kwh(FARM, "cause"), "{{cause}}", 24),
    ]
    return framed("farm", "24h", content).link(status_page_link("Status page", "/")).build()
