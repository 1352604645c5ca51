"""When a rise began, how large it is and where it is going: a step or a ramp, whichever fits its days better."""

from typing import NamedTuple

import numpy as np

from monitor.records import Floats, Ints

# A ramp has at least this many days. Tuning: a shorter one is a step that came in the middle of a day.
_LEAST_RAMP_DAYS = 5


class Course(NamedTuple):
    first_day: int
    rise_k: float  # on the last day
    k_per_week: float  # 0 for a step

    @property
    def trend(self) -> str:
        return f"climbing by {self.k_per_week:.1f} K a week" if self.k_per_week > 0 else "steady since it stepped up"


def course_of(days: Ints, rise_k: Floats) -> Course:
    """By least squares over every onset. Before the onset the rise is taken to be nothing."""
    age = days[None, :] - days[:, None] + 1.0  # a row for each onset
    steps = (age > 0).astype(float)
    ramps = np.maximum(age, 0)[: max(len(days) - _LEAST_RAMP_DAYS + 1, 0)]
    shapes = np.vstack((steps, ramps))
    sizes = shapes @ rise_k / (shapes**2).sum(axis=1)
    best = int(np.argmax(np.maximum(sizes, 0) * (shapes @ rise_k)))
    k_per_day = 0.0 if best < len(days) else float(sizes[best])
    return Course(int(days[best % len(days)]), float(sizes[best] * shapes[best, -1]), 7 * k_per_day)
