"""Rows of one turbine and time: the parts of split tables are joined, and repeats that disagree are ranked."""

import numpy as np

from monitor.inputs.files.notes import Notes
from monitor.records import COLUMN, Ints, Samples, Status, iso

# Two exports of one value may be rounded differently: by a share of it, or in the first decimal.
_ROUNDING_SHARE = 0.002
_ROUNDING = 0.051
# Beside another row of the same time, a row with this share of its power or less shows a turbine that stands.
_IDLE_SHARE = 0.02


def _by_turbine_and_time(samples: Samples) -> tuple[Ints, Ints]:
    """An order of time-ordered rows that puts those of one turbine and time together, and where each group starts."""
    moment = np.cumsum(np.diff(samples.time, prepend=samples.time[:1]) != 0)
    keys = moment * len(samples.names) + samples.turbine
    order = np.argsort(keys, kind="stable")
    return order, np.flatnonzero(np.diff(keys[order], prepend=-1))


def joined(samples: Samples) -> Samples:
    """One row a turbine and time, with the signals of all its rows. A signal's second value starts a second row."""
    order, starts = _by_turbine_and_time(samples)
    group = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
    values = samples.values[order]
    filled = ~np.isnan(values)
    earlier = np.cumsum(filled, axis=0) - filled
    repeat = earlier - earlier[starts][group]
    sizes = np.maximum(np.add.reduceat(filled, starts, dtype=np.int64).max(axis=1), 1)
    rows, signals = np.nonzero(filled)
    result = np.full((sizes.sum(), len(samples.signals)), np.nan)
    result[(np.cumsum(sizes) - sizes)[group[rows]] + repeat[rows, signals], signals] = values[rows, signals]
    first = np.repeat(order[starts], sizes)
    return Samples(samples.names, samples.turbine[first], samples.time[first], result, samples.watched)


def producing_first(samples: Samples) -> Samples:
    """Moves a row that shows a stop behind one of the same turbine and time that does not. The engine uses the first.

    A logger writes zeros for a period that it has not yet received, but it does not invent production.
    """
    order, starts = _by_turbine_and_time(samples)
    group = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
    power, status = samples.signal("power_kw")[order], samples.signal("status")[order]
    most_power = np.fmax.reduceat(power, starts)[group]
    idle = (most_power > 0) & (power <= _IDLE_SHARE * most_power)
    contradicted = (status >= Status.STOPPED) & (np.fmin.reduceat(status, starts)[group] == Status.RUNNING)
    ranked = np.empty_like(order)
    ranked[order] = order[np.lexsort((contradicted, idle, group))]
    return samples.take(ranked)


class Disagreements:
    """Counts the times at which a turbine has rows with different values."""

    def __init__(self) -> None:
        self.times, self._example = 0, ""

    def add(self, samples: Samples) -> None:
        """Takes a batch in time order that holds all the rows of its times."""
        order, starts = _by_turbine_and_time(samples)
        if len(starts) == len(samples):
            return
        values = samples.values[order]
        low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        differs = high > low + np.maximum(_ROUNDING, _ROUNDING_SHARE * np.abs(low))
        disputed = np.flatnonzero(differs.any(axis=1))
        if len(disputed) and not self.times:
            group, row = disputed[0], order[starts[disputed[0]]]
            signal = COLUMN["power_kw"] if differs[group, COLUMN["power_kw"]] else int(differs[group].argmax())
            self._example = (
                f"{samples.names[samples.turbine[row]]} at {iso(int(samples.time[row]))} has "
                f"{samples.signals[signal]} {low[group, signal]:g} and {high[group, signal]:g}"
            )
        self.times += len(disputed)

    def report(self, notes: Notes) -> None:
        """Says how many there are, with the first as an example."""
        if self.times:
            notes.say(
                "Repeated rows",
                f"they disagree at {self.times:,} of the times ({self._example}), and the first is used, "
                "unless it shows a stop and another does not; if they are different turbines, set columns.turbine",
            )
