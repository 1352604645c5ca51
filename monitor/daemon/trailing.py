"""Each turbine's means over its last ten minutes of samples, which move on between windows."""

import numpy as np

from monitor.engine.windows.aggregate import valid_ranges
from monitor.records import MINUTE_MS, Floats, Samples

_SPAN_MS = 10 * MINUTE_MS
# Two samples a second; more can only be a clock that stands still.
_MOST_EACH = 1_200


class Trailing:
    def __init__(self) -> None:
        self._rows: Floats = np.zeros((0, 4))  # turbine, time, wind, power

    def add(self, samples: Samples, watermarks: dict[str, int]) -> dict[str, tuple[float, float]]:
        """Returns wind speed and power by turbine. `watermarks` has every turbine, always in the same order."""
        index = {name: number for number, name in enumerate(watermarks)}
        turbine = np.array([index.get(name, -1) for name in samples.names])[samples.turbine]
        new = np.column_stack((turbine, samples.time, samples.values[:, :2]))[turbine >= 0]
        rows = np.concatenate((self._rows, new))
        age = np.array(list(watermarks.values()), dtype=float)[rows[:, 0].astype(int)] - rows[:, 1]
        self._rows = rows = rows[(age >= 0) & (age < _SPAN_MS)][-_MOST_EACH * len(index) :]
        turbine, means = rows[:, 0].astype(int), []
        for values, low, high in zip(rows[:, 2:].T, *valid_ranges(None), strict=False):
            valid = (values >= low) & (values <= high)
            count = np.bincount(turbine, valid, len(index))
            means.append(np.bincount(turbine, np.where(valid, values, 0), len(index)) / np.where(count, count, np.nan))
        return dict(zip(index, zip(means[0].tolist(), means[1].tolist(), strict=True), strict=True))
