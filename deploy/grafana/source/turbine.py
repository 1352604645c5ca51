"""The evidence about one turbine."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from deploy.grafana.source import panels
from deploy.grafana.source.frame import framed, status_page_link, variable
from deploy.grafana.source.queries import FARM, TURBINE, latest, listed, lost_kwh, stepped

# The `wind_speed` labels of turbine_curve_power_watts, in m/s.
_CURVE_SPEEDS = [f"{speed:02}" for speed in range(3, 19)]


def _of(metric: str, more: str = "") -> str:
    return f"turbine_{metric}{{{TURBINE}{more}}}"


def _curve(name: str) -> str:
    """A backfill has the curves once an hour."""
    return latest(_of("curve_power_watts", f',curve="{name}"'), "wind_speed", "61m")


def _power_curve() -> panels.Panel:
    lines = {"Reference": _curve("reference"), "Current": _curve("current")}
    panel = panels.curves("Power curve at the range's end", lines, listed("wind_speed", _CURVE_SPEEDS))
    return panel.description("Empty while the baseline is being learned, and while the daemon does not answer.")


def _reading(title: str, unit: str, metric: str) -> panels.Panel:
    return panels.number(title, unit, latest(_of(metric)), width=6)


def _plot(title: str, unit: str, metrics: dict[str, str]) -> panels.Panel:
    return panels.plot(title, unit, {legend: stepped(_of(metric)) for legend, metric in metrics.items()})


def _angle(title: str, signal: str) -> panels.Panel:
    panel = panels.plot(title, "degree", {"Latest day": stepped(_of("heading_shift_degrees", f',signal="{signal}"'))})
    return panel.description(f"Empty without {signal}_deg, and after a day with under four hours of running.")


def _components(title: str, unit: str, metrics: dict[str, str]) -> panels.Panel:
    lines = {legend: stepped(_of(f"component_{metric}"), "component") for legend, metric in metrics.items()}
    return panels.plot(title, unit, lines).description("Empty unless the config names temperatures under `watch`.")


def dashboard() -> Dashboard:
    ratios = {"Ratio": "performance_ratio", "Low": "performance_low_ratio", "High": "performance_high_ratio"}
    factor = {"Factor": "kl_divergence_factor", "Threshold": "kl_divergence_threshold"}
    residuals = {"Power less expected": "residual_watts", "Temporal part": "temporal_residual_watts"}
    content = [
        panels.watched_or_why_not(TURBINE, 8),
        panels.count("Active alarms", f"sum({latest(_of('alarm_active'), 'kind')})", "red", 8),
        panels.label("Baseline", f"{latest(_of('baseline_state'), 'state')} > 0", "state", 8),
        _reading("Performance", "percentunit", "performance_ratio"),
        _reading("Power, last 10 minutes", "watt", "trailing_power_watts"),
        _reading("Wind, last 10 minutes", "velocityms", "trailing_wind_speed_meters_per_second"),
        panels.number("Last seen", "dateTimeFromNow", f"1000 * {latest(_of('last_seen_timestamp_seconds'))}", width=6),
        panels.alarm_history(TURBINE, "kind", 16),
        panels.firing(TURBINE, 8),
        _power_curve(),
        _plot("Performance ratio, with its 90% interval", "percentunit", ratios),
        _plot("Power", "watt", {"Actual": "power_watts", "Expected": "expected_power_watts"}),
        _plot("Wind", "velocityms", {"Wind": "wind_speed_meters_per_second"}),
        panels.number("Lost in this range, by cause", "kwatth", lost_kwh(TURBINE, "cause"), "{{cause}}", 24),
        "Heading",
        _angle("Heading against the neighbours, from its usual level", "nacelle"),
        _angle("Vane, from its usual level", "vane"),
        "Temperatures",
        _components("Component temperatures", "celsius", {"{{component}}": "temperature_celsius"}),
        _components("Rise over the healthy level, by day", "kelvin", {"{{component}}": "rise_kelvin"}),
        "Statistics",
        _plot("KL-divergence factor", "none", factor),
        _plot("tempGP residual", "watt", residuals),
    ]
    return (
        framed("turbine", "7d", content)
        .with_variable(variable("turbine", f"turbine_alarm_active{{{FARM}}}"))
        .link(status_page_link("Evidence on the status page", "/turbine?name=${turbine:percentencode}"))
        .build()
    )
