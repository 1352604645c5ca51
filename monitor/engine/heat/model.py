"""How warm a turbine's components are when healthy, from its load, its rotor speed and the air, with thermal lag."""

from dataclasses import dataclass

import numpy as np

from monitor.engine.heat.hours import LEAST_HOURS, daily_medians
from monitor.models.tempgp.many_outputs import ManyOutputs, fit_many, linear_residuals
from monitor.records import HOUR_MS, Floats, Ints, Mask, Windows

# Physics: a winding follows its load within the hour, and a main bearing or a gearbox takes up to a shift.
_TIME_CONSTANTS_H = (1.0, 2.0, 4.0, 8.0)
MEMORY_HOURS = 48  # six of the longest
# A machine is warm after two whole hours of running, once it has also run for this share of the last few hours.
# Physics: its oil and bearings are then within a few kelvin of where they settle.
_WARM_SHARE, _WARMING_H = 0.7, 3.0
_WHOLE_HOUR = 0.8  # one idle window of six does not cool it
# An input is used if this share of the hours has it. Tuning.
_SENT_SHARE = 0.5
OPTIONAL_INPUTS = ("rotor_rpm", "temperature_c")


@dataclass(frozen=True)
class HeatModel:
    """One fit for all of a turbine's components."""

    columns: list[str]  # of the components, in the order of f's outputs
    signals: list[str]  # those of `OPTIONAL_INPUTS` that it needs
    time_constant_h: float
    f: ManyOutputs

    def residuals(self, hours: Windows) -> dict[str, Floats]:
        """Measured less expected, in kelvin, by column. NaN for an hour that is not of warm running."""
        x = inputs(hours, self.signals, self.time_constant_h)
        usable = warm(hours) & np.isfinite(x).all(axis=1)
        expected = np.full((len(hours), len(self.columns)), np.nan)
        expected[usable] = self.f.predict(x[usable])
        return {name: hours[name] - expected[:, output] for output, name in enumerate(self.columns)}


def fit_heat(hours: Windows, learnable: dict[str, Mask], signals: list[str]) -> tuple[HeatModel, Windows]:
    """Each column learns from its own `learnable` hours. Also returns their daily residuals, out of sample."""
    y = np.column_stack([np.where(rows, hours[name], np.nan) for name, rows in learnable.items()])
    rows = usable_hours(hours, signals) & np.isfinite(y).any(axis=1)
    y = y[rows]
    candidates = {lag_h: inputs(hours, signals, lag_h)[rows] for lag_h in _TIME_CONSTANTS_H}
    time_constant_h = min(candidates, key=lambda lag_h: _misfit(candidates[lag_h], y))
    f, held_out = fit_many(candidates[time_constant_h], y)
    residuals = dict(zip(learnable, (y - held_out).T, strict=True))
    return HeatModel(list(learnable), signals, time_constant_h, f), daily_medians(hours["time"][rows], residuals)


def sent_signals(hours: Windows) -> list[str] | None:
    """The optional inputs that these hours have, or None if the turbine has run too little to tell."""
    running = hours.take(hours["running"] > 0)
    if len(running) < LEAST_HOURS:
        return None
    # A tag that is not wired up reads the same for ever.
    sent = {name: running[name][np.isfinite(running[name])] for name in OPTIONAL_INPUTS}
    return [name for name, values in sent.items() if len(values) > _SENT_SHARE * len(running) and values.any()]


def usable_hours(hours: Windows, signals: list[str]) -> Mask:
    """Those of warm running that have every input."""
    return np.logical_and.reduce([warm(hours), *(np.isfinite(hours[name]) for name in signals)])


def warm(hours: Windows) -> Mask:
    """A gap counts as a stop, as nobody knows what the turbine did in it."""
    slot = _slots(hours["time"])
    running = np.zeros(slot[-1] + 1)
    running[slot] = hours["running"]
    hour_before = np.concatenate(([0.0], running))[slot]
    lately = _smoothed(running, _WARMING_H)[slot]
    return (hours["running"] >= _WHOLE_HOUR) & (hour_before >= _WHOLE_HOUR) & (lately >= _WARM_SHARE)


def inputs(hours: Windows, signals: list[str], time_constant_h: float) -> Floats:
    """Load and each signal as they are now; and as the machine's mass remembers them, load, running and the air."""
    remembered = ["power_kw", "running", *(name for name in signals if name == "temperature_c")]
    now = [hours[name].astype(float) for name in ("power_kw", *signals)]
    return np.column_stack(now + [lagged(hours["time"], hours[name], time_constant_h) for name in remembered])


def lagged(time: Ints, values: Floats, time_constant_h: float) -> Floats:
    """A first-order lag of hourly values: their mean with weights that fall off with age. Gaps have no weight."""
    slot, known = _slots(time), np.isfinite(values)
    filled, present = np.zeros((2, slot[-1] + 1))
    filled[slot[known]], present[slot[known]] = values[known], 1
    weight = _smoothed(present, time_constant_h)[slot]
    return _smoothed(filled, time_constant_h)[slot] / np.where(weight > 0, weight, np.nan)


def _slots(time: Ints) -> Ints:
    """Each hour's place on a regular grid, on which no gap is longer than it takes to forget."""
    return np.cumsum(np.minimum(np.diff(time, prepend=time[0]) // HOUR_MS, MEMORY_HOURS))


def _smoothed(series: Floats, time_constant_h: float) -> Floats:
    weights = np.exp(-np.arange(MEMORY_HOURS) / time_constant_h)
    return np.convolve(series, weights / weights.sum())[: len(series)]


def _misfit(x: Floats, y: Floats) -> float:
    """Falls as the likelihood of a linear model of all the components rises."""
    return float(sum(np.log(linear_residuals(x, values)[1].var() + np.finfo(float).tiny) for values in y.T))
