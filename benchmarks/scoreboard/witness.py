"""What a turbine's neighbours say of its alarms. It shares no model with the engine, so it can check it.

Its check of anemometers is weak on SDWPF. It bears out 5.8 of the 7.8 points of time in `sensor_fault` there, but in a
sample a quarter of arbitrary fortnights passed it too.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from monitor.records import Samples
from monitor.studies.evaluate.scoring import Interval

_NEIGHBOURS = 6
# A median of fewer is no better than one neighbour's word.
_LEAST_NEIGHBOURS = 3
# A turbine is compared while it works freely at part load: 100 to 1,300 kW of 1,500, with its blades not pitched back.
_PART_LOAD = (100 / 1_500, 1_300 / 1_500)
_WORKING_PITCH_DEG = 6.0
# An alarm is unsupported if the neighbours show less than this share of the loss that it claims.
_SUPPORTING_SHARE = 0.25
# An anemometer has moved if it is this far off: twice the scatter of La Haute Borne's fortnightly means.
_MOVED = 0.03
# At part load, power goes with about this power of the measured wind: less than the cube, as the rotor's speed is held.
_POWER_EXPONENT = 2.5


@dataclass(frozen=True)
class Change:
    """A turbine against its neighbours, as fractions above what the baseline gives. NaN if nothing can be compared."""

    power: float
    wind: float

    def supports(self, loss_pct: float | None) -> bool:
        return loss_pct is not None and -self.power >= _SUPPORTING_SHARE * loss_pct / 100

    @property
    def anemometer_moved(self) -> bool:
        """Its wind has moved against the neighbours', and its power does not say that the wind really did."""
        unexplained = (1 + self.wind) / (1 + self.power) ** (1 / _POWER_EXPONENT) - 1
        return min(self.wind, unexplained) >= _MOVED or max(self.wind, unexplained) <= -_MOVED


class Witness:
    def __init__(self, samples: Samples, rated_kw: float, window_ms: int, baseline_end: int) -> None:
        power, wind, pitch = (
            _by_turbine(samples, one, window_ms) for one in ("power_kw", "wind_speed_ms", "pitch_deg")
        )
        working = (power >= _PART_LOAD[0] * rated_kw) & (power <= _PART_LOAD[1] * rated_kw)
        working &= ~(pitch >= _WORKING_PITCH_DEG)  # a turbine that sends no pitch counts as working
        self._power, self._wind = power.where(working), wind.where(working)
        self._baseline = power.index < baseline_end
        self._correlation = self._power[self._baseline].corr()

    def neighbours(self, turbine: str) -> list[str]:
        """Those whose power was best correlated with this one's in the baseline."""
        return list(self._correlation[turbine].drop(turbine).dropna().nlargest(_NEIGHBOURS).index)

    def change(self, turbine: str, during: Interval) -> Change:
        return Change(self._change(self._power, turbine, during), self._change(self._wind, turbine, during))

    def _change(self, table: pd.DataFrame, turbine: str, during: Interval) -> float:
        baseline = table[self._baseline]
        period = table[(table.index >= during[0]) & (table.index < during[1])]
        scaled = {name: period[name] * _ratio(baseline[turbine], baseline[name]) for name in self.neighbours(turbine)}
        others = pd.DataFrame(scaled).dropna(thresh=_LEAST_NEIGHBOURS)
        return _ratio(period[turbine], others.median(axis=1)) - 1


def _by_turbine(samples: Samples, signal: str, window_ms: int) -> pd.DataFrame:
    """A row a window, and a column a turbine."""
    means = pd.Series(samples.signal(signal)).groupby([samples.time // window_ms * window_ms, samples.turbine]).mean()
    return means.unstack().rename(columns=dict(enumerate(samples.names)))


def _ratio(own: pd.Series, other: pd.Series) -> float:
    """Of their sums, over the windows that both have."""
    both = pd.DataFrame({"own": own, "other": other}).dropna()
    return float(both["own"].sum() / both["other"].sum()) if both["other"].sum() else np.nan
