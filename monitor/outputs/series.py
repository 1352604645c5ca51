"""The metrics of one turbine, for a scrape and for a backfill alike. docs/metrics.md describes them."""

from collections.abc import Iterator

import numpy as np

from monitor.engine.status import Curves, TurbineStatus
from monitor.records import Kind

Series = tuple[str, str, float]  # name, any labels after farm and turbine as text, value

HELP = {
    "turbine_power_watts": "Mean power in the latest closed window.",
    "turbine_expected_power_watts": "Power that tempGP expected in that window.",
    "turbine_wind_speed_meters_per_second": "Mean wind speed in that window.",
    "turbine_residual_watts": "Power less expected power in that window.",
    "turbine_temporal_residual_watts": "The part of the residual that tempGP's g predicted.",
    "turbine_trailing_power_watts": "Mean power over the turbine's last 10 minutes of samples.",
    "turbine_trailing_wind_speed_meters_per_second": "Mean wind speed over the same samples.",
    "turbine_performance_ratio": "Energy of the current curve over that of the reference curve.",
    "turbine_performance_low_ratio": "Low end of that ratio's 90% interval.",
    "turbine_performance_high_ratio": "High end of that ratio's 90% interval.",
    "turbine_kl_divergence_factor": "The factor of the chart that is nearest to its threshold.",
    "turbine_kl_divergence_threshold": "That chart's threshold.",
    "turbine_heading_shift_degrees": "The latest day's heading against the neighbours, or vane angle, less the usual.",
    "turbine_curve_power_watts": "The reference and the current power curve, by wind speed in m/s.",
    "turbine_lost_energy_joules_total": "Energy lost, by cause.",
    "turbine_alarm_active": "1 while an alarm of this kind is raised.",
    "turbine_alarm_acknowledged": "1 while the alarm of this kind is raised and someone has acknowledged it.",
    "turbine_alarm_lost_energy_joules": "What the standing alarm of this kind has cost so far.",
    "turbine_alarm_loss_ratio": "The share of its expected energy that the turbine has lost in that alarm.",
    "turbine_watched": "1 while a loss on the turbine would be noticed.",
    "turbine_unwatched": "1 for the reason why the turbine is not watched.",
    "turbine_unwatched_until_timestamp_seconds": "When it is expected to be watched again.",
    "turbine_component_temperature_celsius": "A watched component's mean temperature in the latest closed window.",
    "turbine_component_rise_kelvin": "How much warmer than its healthy self it was on the latest day that was judged.",
    "turbine_component_rise_limit_kelvin": "A rise that stays above this raises an alarm.",
    "turbine_component_hot": "1 while the component is in an overheating alarm.",
    "turbine_component_unwatched": "1 for the reason why the component is not watched.",
    "turbine_baseline_state": "1 for the state that the baseline is in.",
    "turbine_last_seen_timestamp_seconds": "Event time of the turbine's latest sample.",
    "turbine_data_age_seconds": "Wall time since a sample of the turbine last arrived.",
}
# Name: the field of a window and its scale to base units, or the field of a chart point.
OF_WINDOW = {
    "turbine_power_watts": ("power_kw", 1e3),
    "turbine_expected_power_watts": ("expected_power_kw", 1e3),
    "turbine_wind_speed_meters_per_second": ("wind_speed_ms", 1.0),
    "turbine_temporal_residual_watts": ("temporal_residual_kw", 1e3),
}
OF_CHART = {
    "turbine_performance_ratio": "performance_ratio",
    "turbine_performance_low_ratio": "ratio_low",
    "turbine_performance_high_ratio": "ratio_high",
    "turbine_kl_divergence_factor": "klf",
    "turbine_kl_divergence_threshold": "threshold",
}
_CURVE_SPEEDS = np.arange(3.0, 19.0)


def turbine_labels(farm: str, turbine: str) -> str:
    farm, turbine = (text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n") for text in (farm, turbine))
    return f'farm="{farm}",turbine="{turbine}"'


def readings(status: TurbineStatus) -> Iterator[Series]:
    """What goes away while a turbine is silent."""
    window = status.window
    for name, (field, scale) in OF_WINDOW.items():
        if field in window:
            yield name, "", window[field] * scale
    if "power_kw" in window and "expected_power_kw" in window:
        yield "turbine_residual_watts", "", 1e3 * (window["power_kw"] - window["expected_power_kw"])
    if status.chart:
        for name, field in OF_CHART.items():
            yield name, "", getattr(status.chart, field)
    yield from angles(status)


def angles(status: TurbineStatus) -> Iterator[Series]:
    """These change once a day."""
    if heading := status.heading:
        for signal, angle_deg in (("nacelle", heading.nacelle_deg), ("vane", heading.vane_deg)):
            if angle_deg is not None:
                yield "turbine_heading_shift_degrees", f',signal="{signal}"', angle_deg


def alarms(status: TurbineStatus) -> Iterator[Series]:
    active = {alarm.kind for alarm in status.alarms}
    for kind in Kind:
        yield "turbine_alarm_active", f',kind="{kind}"', float(kind in active)
    acknowledged = {alarm.kind for alarm in status.alarms if alarm.acknowledged}
    for kind in Kind:
        yield "turbine_alarm_acknowledged", f',kind="{kind}"', float(kind in acknowledged)
    for alarm in status.alarms:
        cost = status.cost_now(alarm)
        if cost.lost_kwh is not None:
            yield "turbine_alarm_lost_energy_joules", f',kind="{alarm.kind}"', 3.6e6 * cost.lost_kwh
        if cost.loss_pct is not None:
            yield "turbine_alarm_loss_ratio", f',kind="{alarm.kind}"', round(cost.loss_pct / 100, 4)


def watch(status: TurbineStatus) -> Iterator[Series]:
    """The reason has a metric of its own, so that `turbine_watched` stays one series a turbine."""
    yield "turbine_watched", "", float(status.watch.watched)
    if not status.watch.watched:
        yield "turbine_unwatched", f',reason="{status.watch.reason}"', 1.0
    if status.watch.until is not None:
        yield "turbine_unwatched_until_timestamp_seconds", "", status.watch.until / 1000


def components(status: TurbineStatus) -> Iterator[Series]:
    """A component's name has no character that needs escaping."""
    for one in status.components:
        label = f',component="{one.name}"'
        values = {
            "turbine_component_temperature_celsius": None if status.silent else one.temperature_c,
            "turbine_component_rise_kelvin": None if status.silent else one.rise_k,
            "turbine_component_rise_limit_kelvin": one.limit_k,
            "turbine_component_hot": float(one.state == "hot"),
        }
        yield from ((name, label, value) for name, value in values.items() if value is not None)
        if one.reason:
            yield "turbine_component_unwatched", f'{label},reason="{one.reason}"', 1.0


def books(status: TurbineStatus) -> Iterator[Series]:
    for cause, kwh in status.lost_counters_kwh.items():
        yield "turbine_lost_energy_joules_total", f',cause="{cause}"', round(3.6e6 * kwh)
    for state in ("learning", "provisional", "established"):
        yield "turbine_baseline_state", f',state="{state}"', float(status.baseline == state)


def curve_points(curves: Curves | None) -> Iterator[Series]:
    """The speeds have two digits, so that they sort as text."""
    for name, (power_kw, _) in curves.at(_CURVE_SPEEDS).items() if curves else ():
        for speed, kw in zip(_CURVE_SPEEDS.tolist(), power_kw.tolist(), strict=True):
            yield "turbine_curve_power_watts", f',curve="{name}",wind_speed="{speed:02.0f}"', round(1e3 * kw)
