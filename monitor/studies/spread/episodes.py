"""Episodes: stretches of steps in which some turbine was flagged, with only short lulls."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.records import DAY_MS, Floats, Ints
from monitor.studies.spread.source import Flags

# Tuning: a turbine down for weeks would join all that happens meanwhile into one episode. A run of flags counts for
# this long, or this many steps if that is longer, and is unknown from then on.
_LONGEST_RUN_MS = DAY_MS
_LONGEST_RUN_STEPS = 2


@dataclass(frozen=True)
class Episodes:
    """Each episode's start, in ms since the epoch, and its flags. Their columns follow `names`."""

    names: list[str]
    step_ms: int
    start: list[int]
    flags: list[Floats]  # steps by turbines: 1, 0, or NaN for unknown


def cut_episodes(flags: Flags, step_ms: int, gap_ms: int) -> Episodes:
    """Each episode runs from its first flagged step to its last. `gap_ms` without a flag ends one."""
    names = sorted(flags.names)
    longest = max(_LONGEST_RUN_MS // step_ms, _LONGEST_RUN_STEPS)
    flagged, unknown = [], []
    for name in names:
        runs = _merged(_in_steps(flags.flagged[name], step_ms))
        cut = np.minimum(runs[:, 1], runs[:, 0] + longest)
        flagged.append(np.column_stack((runs[:, 0], cut)))
        rest = np.column_stack((cut, runs[:, 1]))[cut < runs[:, 1]]
        unknown.append(_merged(np.vstack((_in_steps(flags.unknown[name], step_ms), rest))))
    bounds = _merged(np.vstack([np.empty((0, 2), np.int64), *flagged]), -(-gap_ms // step_ms))
    if not len(bounds):
        return Episodes(names, step_ms, [], [])
    steps = np.concatenate([np.arange(start, end) for start, end in bounds])
    columns = [
        np.where(_within(steps, runs), 1.0, np.where(_within(steps, unseen), np.nan, 0.0))
        for runs, unseen in zip(flagged, unknown, strict=True)
    ]
    tables = np.split(np.column_stack(columns), np.cumsum(bounds[:, 1] - bounds[:, 0])[:-1])
    return Episodes(names, step_ms, (bounds[:, 0] * step_ms).tolist(), tables)


def with_ending(states: ArrayLike) -> Floats:
    """The step after an episode, at which nothing more was hit, is evidence too. Without it risks are too high."""
    rows = np.asarray(states, dtype=float)
    return np.vstack((rows, rows[-1]))


def _in_steps(spans: list[tuple[int, int]], step_ms: int) -> Ints:
    """Spans in ms as spans of step numbers, rounded outward."""
    return (np.array(spans, dtype=np.int64).reshape(-1, 2) + np.array([0, step_ms - 1])) // step_ms


def _merged(spans: Ints, gap: int = 1) -> Ints:
    """In order, with those less than `gap` apart joined."""
    if not len(spans):
        return spans
    start, end = np.sort(spans, axis=0).T
    apart = start[1:] - end[:-1] >= gap
    return np.column_stack((start[np.r_[True, apart]], end[np.r_[apart, True]]))


def _within(steps: Ints, spans: Ints) -> Ints:
    """1 for a step inside one of the ordered, disjoint spans, and 0 for the rest."""
    return np.searchsorted(spans[:, 0], steps, "right") - np.searchsorted(spans[:, 1], steps, "right")
