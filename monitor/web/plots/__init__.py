"""A turbine's plots, as the JSON that plotly.js draws in the browser.

To add one, write a function of the evidence and the farm's time zone that returns a `Plot`, or None if the turbine has
no data for it, and list it in `_PLOTS`. `over_time.residual` is the one to copy. The turbine's page and the replay's
report then both show it.
"""

from collections.abc import Callable

from monitor.outputs.evidence import Evidence
from monitor.web.plots import over_time
from monitor.web.plots.factor import factor
from monitor.web.plots.figure import Plot
from monitor.web.plots.heading import heading
from monitor.web.plots.heat import temperature_rise
from monitor.web.plots.power_curve import power_curve

_PLOTS: tuple[Callable[[Evidence, str], Plot | None], ...] = (
    over_time.power,
    over_time.performance,
    power_curve,
    heading,
    temperature_rise,
    factor,
    over_time.residual,
)


def plots_of(evidence: Evidence, zone: str) -> list[Plot]:
    """Each plot for which the turbine has data, with its times on the clocks of `zone`."""
    return [plot for draw in _PLOTS if (plot := draw(evidence, zone))]
