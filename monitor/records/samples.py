"""Telemetry as it arrives."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Self

import numpy as np

from monitor.errors import InputError
from monitor.records.arrays import Floats, Ints, Mask, take_rows
from monitor.records.signals import COLUMN, SIGNALS, all_watched, component_of, rearranged


@dataclass(frozen=True)
class Samples:
    """A batch of telemetry in order of arrival: one row a sample, one column of `values` a signal."""

    names: tuple[str, ...]
    turbine: Ints  # index into `names`
    time: Ints
    values: Floats
    watched: tuple[str, ...] = ()  # the temperatures' columns, which follow those of `SIGNALS` in `values`

    def __len__(self) -> int:
        return len(self.time)

    @classmethod
    def from_rows(
        cls,
        turbines: Sequence[str],
        times: Sequence[int],
        values: Sequence[Sequence[float]],
        watched: tuple[str, ...] = (),
    ) -> Self:
        codes: dict[str, int] = {}
        turbine = np.array([codes.setdefault(name, len(codes)) for name in turbines], dtype=np.int64)
        table = np.fromiter(chain.from_iterable(values), np.float64).reshape(len(times), len(SIGNALS) + len(watched))
        return cls(tuple(codes), turbine, np.array(times, dtype=np.int64), table, watched)

    @classmethod
    def concat(cls, batches: Sequence["Samples"]) -> Self:
        if not batches:
            return cls.from_rows([], [], [])
        codes: dict[str, int] = {}
        turbine = [
            np.array([codes.setdefault(name, len(codes)) for name in batch.names], dtype=np.int64)[batch.turbine]
            for batch in batches
        ]
        time = np.concatenate([batch.time for batch in batches])
        watched = all_watched(*(batch.watched for batch in batches))
        values = np.vstack([rearranged(batch.values, batch.watched, watched) for batch in batches])
        return cls(tuple(codes), np.concatenate(turbine), time, values, watched)

    def take(self, rows: slice | Ints | Mask) -> "Samples":
        return Samples(self.names, self.turbine[rows], self.time[rows], take_rows(self.values, rows), self.watched)

    def chunks(self, size: int) -> Iterator["Samples"]:
        for start in range(0, len(self), size):
            yield self.take(slice(start, start + size))

    @property
    def signals(self) -> tuple[str, ...]:
        """The name of each column of `values`."""
        return (*SIGNALS, *self.watched)

    def signal(self, name: str) -> Floats:
        """A view of its column. A watched temperature that the batch lacks reads as NaN."""
        if name in self.watched:
            return self.values[:, len(SIGNALS) + self.watched.index(name)]
        return np.full(len(self), np.nan) if component_of(name) else self.values[:, COLUMN[name]]

    def with_signals(self, **signals: Floats | float) -> "Samples":
        """A copy with these signals or watched temperatures added or replaced."""
        watched = all_watched(self.watched, filter(component_of, signals))
        copy = replace(self, values=rearranged(self.values, self.watched, watched).copy(), watched=watched)
        for name, values in signals.items():
            copy.signal(name)[:] = values
        return copy


def check_turbines(names: Sequence[str], known: Collection[str]) -> list[str]:
    for name in names:
        if name not in known:
            listed = ", ".join(sorted(known)[:20]) + ", ..." * (len(known) > 20)
            raise InputError(f"there is no turbine {name!r}; there {'are ' + listed if known else 'are none yet'}")
    return list(dict.fromkeys(names))
