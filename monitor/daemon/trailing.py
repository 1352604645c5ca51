"""Each turbine's means over its last ten minutes of samples, which move on between windows."""

import math
from collections.abc import Collection

import numpy as np

from monitor.engine.windows.aggregate import valid_ranges
from monitor.records import COLUMN, MINUTE_MS, Floats, Ints, Samples

_SPAN_MS = 10 * MINUTE_MS
# Two samples a second; more can only be a clock that stands still.
_MOST_EACH = 1_200
_SIGNALS = ("wind_speed_ms", "power_kw")


class Trailing:
    def __init__(self, held: Collection[str] = ()) -> None:
        """The last value of a signal in `held` stands in at each sample that does not bring a new one."""
        self._rows: Floats = np.zeros((0, 4))  # turbine, time, wind, power
        self._names: list[str] = []
        # For each held signal, by turbine: the time and the value that it last sent.
        self._last: dict[str, dict[int, tuple[int, float]]] = {signal: {} for signal in _SIGNALS if signal in held}

    def add(self, samples: Samples, watermarks: dict[str, int]) -> dict[str, tuple[float, float]]:
        """Returns wind speed and power by turbine. `watermarks` has every turbine, in a lasting order."""
        if list(watermarks)[: len(self._names)] != self._names:  # one has left, so the numbers have moved
            self._rows = self._rows[:0]
            self._last = {signal: {} for signal in self._last}
        self._names = list(watermarks)
        index = {name: number for number, name in enumerate(watermarks)}
        turbine = np.array([index.get(name, -1) for name in samples.names])[samples.turbine]
        signals = [self._filled(signal, samples, turbine) for signal in _SIGNALS]
        new = np.column_stack((turbine, samples.time, *signals))[turbine >= 0]
        rows = np.concatenate((self._rows, new))
        age = np.array(list(watermarks.values()), dtype=float)[rows[:, 0].astype(int)] - rows[:, 1]
        self._rows = rows = rows[(age >= 0) & (age < _SPAN_MS)][-_MOST_EACH * len(index) :]
        turbine = rows[:, 0].astype(int)
        low, high = valid_ranges(None)
        means = []
        for signal, values in zip(_SIGNALS, rows[:, 2:].T, strict=True):
            valid = (values >= low[COLUMN[signal]]) & (values <= high[COLUMN[signal]])
            count = np.bincount(turbine, valid, len(index))
            means.append(np.bincount(turbine, np.where(valid, values, 0), len(index)) / np.where(count, count, np.nan))
        return dict(zip(index, zip(means[0].tolist(), means[1].tolist(), strict=True), strict=True))

    def _filled(self, signal: str, samples: Samples, turbine: Ints) -> Floats:
        if signal not in self._last:
            return samples.signal(signal)
        last = self._last[signal]
        values = samples.signal(signal).tolist()
        for row, (number, time) in enumerate(zip(turbine.tolist(), samples.time.tolist(), strict=True)):
            since, standing = last.get(number, (0, np.nan))
            if time < since:
                continue  # history says nothing of the present
            if not math.isnan(values[row]):
                last[number] = time, values[row]
            else:
                values[row] = standing
        return np.array(values)
