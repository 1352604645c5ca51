"""Power, performance and the residual over time."""

import numpy as np

from monitor.outputs.evidence import Evidence
from monitor.records import Kind
from monitor.web.plots.figure import BLUE, GREY, INK, ORANGE, Plot, band, clock_times, level, line, rounded
from monitor.web.plots.time_axis import averaging, mean_line, shading, time_layout

# The axis of performance always spans this, in percent, so that a healthy turbine's ripple does not look like a fault.
_LEAST_PERFORMANCE_RANGE = (92, 105)


def power(evidence: Evidence, zone: str) -> Plot | None:
    """What the turbine made, against what its wind should have given."""
    means = evidence.windows.means
    if not np.isfinite(means["power_kw"]).any():
        return None
    expected = means["expected_power_kw"]
    # Both lines are of the same windows, or a gap in one would look like a loss.
    made = np.where(np.isfinite(expected), means["compared_power_kw"], means["power_kw"])
    traces = [mean_line("Produced", means, made, zone, BLUE, unit="kW")]
    if np.isfinite(expected).any():
        traces.insert(0, mean_line("Expected", means, expected, zone, ORANGE, unit="kW"))
        caption = "Expected is what it made when healthy, in the same weather and at the same anemometer reading."
    else:
        caption = "There is no expected power until a baseline has been learned."
    traces += shading(evidence, zone, [kind for kind in Kind if kind != Kind.HEADING_SHIFT])
    layout = time_layout(evidence, zone, "Power (kW)", rangemode="tozero")
    return Plot("power", "Power against expected", f"{caption} {averaging(means)}", traces, layout)


def performance(evidence: Evidence, zone: str) -> Plot | None:
    """The energy of the present power curve as a share of the baseline's, with its 90% interval."""
    if not evidence.chart:
        return None
    time = clock_times([point.time for point in evidence.chart], zone)
    percent = 100 * np.array([(point.performance_ratio, point.ratio_low, point.ratio_high) for point in evidence.chart])
    ratio, low, high = (rounded(column, 1) for column in percent.T)
    estimate = line("Performance", time, ratio, BLUE, hover="%{y:.1f}% (%{customdata[0]} to %{customdata[1]})")
    traces = [*band(time, low, high, BLUE), estimate | {"customdata": list(zip(low, high, strict=True))}]
    traces += shading(evidence, zone, (Kind.UNDERPERFORMANCE, Kind.SENSOR_FAULT))
    layout = time_layout(evidence, zone, "Performance (%)", autorangeoptions={"include": _LEAST_PERFORMANCE_RANGE})
    caption = (
        "100% is the turbine's healthy self, while it runs freely: stops, curtailment and ice do not count here. "
        "The line follows the last few days, so it is not an alarm's cost. The band is its 90% interval."
    )
    return Plot("performance", "Performance", caption, traces, layout | {"shapes": [level(100, INK)]})


def residual(evidence: Evidence, zone: str) -> Plot | None:
    """Power less expected, and the part of it that tempGP's temporal term follows."""
    means = evidence.windows.means
    difference = means["compared_power_kw"] - means["expected_power_kw"]
    if not np.isfinite(difference).any():
        return None
    traces = [
        mean_line("Produced minus expected", means, difference, zone, GREY, unit="kW"),
        mean_line("Slowly changing part", means, means["temporal_residual_kw"], zone, BLUE, unit="kW"),
        *shading(evidence, zone, (Kind.UNDERPERFORMANCE,)),
    ]
    caption = (
        "The slowly changing part is tempGP's temporal term: what lasts from one window to the next, "
        f"and the measured weather does not explain. {averaging(means)}"
    )
    layout = time_layout(evidence, zone, "Residual (kW)")
    return Plot("residual", "Residual", caption, traces, layout, is_statistics=True)
