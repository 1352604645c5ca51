"""Whose a step is. Headings are only ever seen against each other, so this is a choice of who stood still."""

from typing import NamedTuple

import numpy as np

from monitor.engine.heading.angles import centres, wrapped
from monitor.engine.heading.steps import LEAST_STEP_DEG, Change, shifts_deg
from monitor.records import Floats, Mask

# Another turbine is a witness if it ran on this many of the days since the step, or on all of them.
_WITNESS_DAYS = 3


class Blame(NamedTuple):
    size_deg: float  # against the largest group of turbines that agree with one another
    against: Mask  # that group
    along: Mask  # the turbines against which it has not moved, itself among them
    against_each_deg: Floats  # NaN for one that is no witness


def blame(headings_deg: Floats, turbine: int, change: Change) -> Blame | None:
    """Set a turbine against each other one, before the change and since. None if there is nobody to set it against.

    A difference between two headings owes nothing to a third turbine, whatever that one has done.
    """
    pairs_deg = headings_deg[:, [turbine]] - headings_deg
    against_each = shifts_deg(pairs_deg, change.row, min(change.days, _WITNESS_DAYS))
    others = np.isfinite(against_each) & (np.arange(len(against_each)) != turbine)
    if not others.any():
        return None
    sizes = against_each[others]
    reach_deg = _reach_deg(sizes)
    agreeing = np.abs(wrapped(against_each - sizes[:, None])) < reach_deg[:, None]
    best = np.lexsort((np.abs(sizes), agreeing.sum(axis=1)))[-1]
    against = agreeing[best]
    if not against.any():
        return None
    size_deg = float(centres(against_each[against, None], LEAST_STEP_DEG)[0])
    return Blame(size_deg, against, np.abs(against_each) <= reach_deg[best], against_each)


def put_back(verdict: Blame, moved_deg: Floats) -> dict[int, float]:
    """The turbines that have returned to the north that they first had, each with the step that it took.

    `moved_deg` is how far their known steps had taken them from it. Several encoders are often set right at once,
    and the majority then misleads. So it is a return if more turbines agree on their first north than stayed together.
    """
    reach_deg = float(_reach_deg(np.array(verdict.size_deg)))
    from_first_deg = wrapped(moved_deg - verdict.against_each_deg)
    near = np.abs(wrapped(from_first_deg - from_first_deg[:, None])) < reach_deg
    back = near[near.sum(axis=1).argmax()]
    if back.sum() <= max(verdict.against.sum(), verdict.along.sum()):
        return {}
    never_left = back & (np.abs(moved_deg) < LEAST_STEP_DEG)
    north_deg = centres(from_first_deg[never_left if never_left.any() else back, None], LEAST_STEP_DEG)
    steps_deg = wrapped(-verdict.against_each_deg - north_deg)
    returned = back & ~never_left & (np.abs(steps_deg) >= max(reach_deg, LEAST_STEP_DEG))
    return {turbine: float(steps_deg[turbine]) for turbine in np.flatnonzero(returned).tolist()}


def _reach_deg(size_deg: Floats) -> Floats:
    """A turbine shows a step if it is nearer to that than to none, and no further off than wander."""
    return np.minimum(np.abs(size_deg) / 2, LEAST_STEP_DEG + np.abs(size_deg) / 10)
