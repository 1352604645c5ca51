"""Which unit a column of power is in, judged by the size of turbine that it would make."""

import math
from collections.abc import Sequence

import numpy as np

from monitor.config import Config
from monitor.inputs.files.notes import quoted
from monitor.inputs.units import UNITS, Unit
from monitor.records import Floats, component_of

# Turbines are of 5 kW to 20 MW. These leave a margin, and only ever decide what is doubted aloud.
_SMALLEST_KW, LARGEST_KW = 4.0, 30_000.0
# A typical curve is a cubic that levels off here. Below the second speed turbines differ too much. Physics.
_RATED_WIND_MS, _LEAST_WIND_MS = 11.0, 4.5
_FEWEST = 10
# Of log power with the log of that curve. The meter of a turbine that stands shows none. Tuning.
_LEAST_CORRELATION = 0.5
# A size within this factor of the rating fits it: so far do real curves lie from the typical one. Tuning.
_FITS = 2.0
# A share of rated power peaks at about 1, and one in percent at about 100.
_FULL_SHARE, _FULL_PERCENT = (0.6, 1.3), (97.0, 105.0)


def apparent_size_kw(wind_ms: Floats, power_kw: Floats) -> float | None:
    """The rating of a typical turbine that gave this power. None if power does not follow the wind."""
    running = (wind_ms >= _LEAST_WIND_MS) & (power_kw > 0) & np.isfinite(power_kw)
    if running.sum() < _FEWEST:
        return None
    power_kw, share = power_kw[running], np.minimum(wind_ms[running] / _RATED_WIND_MS, 1) ** 3
    if np.ptp(share) and not (
        np.ptp(power_kw) and np.corrcoef(np.log(power_kw), np.log(share))[0, 1] > _LEAST_CORRELATION
    ):
        return None
    top_kw = float(np.quantile(power_kw, 0.98, method="lower"))
    # Where the wind has reached rated, the top says more than any curve.
    return top_kw if np.mean(share == 1) > 0.05 else max(top_kw, float(np.median(power_kw / share)))


def likelier_power_units(
    size_kw: float, read_in: Unit, rated_kw: float | None, period_ms: int, *, stated: bool
) -> list[str]:
    """The units that would make sense of a turbine that reads as `size_kw`, the likeliest first. None if it has sense.

    Where the unit was only assumed and may well be right, it is the first.
    """

    def kw_for_one(unit: Unit) -> float:
        return unit.convert(1.0) * unit.kw_for_one(rated_kw, period_ms)

    peak = size_kw / kw_for_one(read_in)
    sizes_kw = {unit.name: peak * kw_for_one(unit) for unit in UNITS["power_kw"]}
    if rated_kw:
        misfit = {name: abs(math.log(kw / rated_kw)) for name, kw in sizes_kw.items()}
        fitting = sorted((name for name in misfit if misfit[name] < math.log(_FITS)), key=misfit.__getitem__)
        return [] if read_in.name in fitting else fitting
    possible = [name for name in ("kW", "W", "MW", "Wh", "MWh") if _SMALLEST_KW <= sizes_kw[name] <= LARGEST_KW]
    if read_in.name == "kW" and _FULL_SHARE[0] <= peak <= _FULL_SHARE[1]:
        return ["pu", "MW"]
    if not _SMALLEST_KW <= size_kw <= LARGEST_KW:
        return ["MW"] if "MW" in possible else possible
    if not stated and "MW" in possible:
        return ["kW", "MW"]
    return ["kW", "%"] if not stated and _FULL_PERCENT[0] <= peak <= _FULL_PERCENT[1] else []


def unit_advice(signal: str, units: Sequence[str], config: Config, column: str | None) -> str:
    """The settings that have a signal read in one of `units`.

    `column` is given if its name may state a unit, which `units` overrules only once `columns` names it.
    """
    advice = f"set units.{component_of(signal) or signal} to {' or '.join(units)}"
    if column and signal not in config.source_names:
        advice += f" and columns.{signal} to {quoted(column)}"
    if signal != "power_kw":
        return advice
    remarks = [
        f"{unit.name} is energy a period" for unit in UNITS[signal] if unit.name in units and unit.of == "period"
    ]
    if not config.farm.rated_power_kw:
        shares = [unit.name for unit in UNITS[signal] if unit.name in units and unit.of == "rating"]
        remarks += [f"{name} is a share of rated power, and needs farm.rated_power_kw" for name in shares]
    return f"{advice} ({', '.join(remarks)})" if remarks else advice


def shared_name(column: str, turbine: str | None) -> str:
    """What `columns` must say for this column: in a wide table, its name without the turbine's."""
    return column.replace(turbine, "", 1).strip(" _.:/-") if turbine else column
