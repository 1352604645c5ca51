"""When a rise began, how large it is and where it is going: a step or a ramp, whichever fits its days better."""

from typing import NamedTuple

import numpy as np

from monitor.records import Floats, Ints

# A ramp has at least this many days. Tuning: a shorter one is a step that came in the middle of a day.
_LEAST_RAMP_DAYS = 5
# A slope counts from this many standard errors. Tuning: three, as one day's weather is like the next one's.
_SLOPE_ERRORS = 3.0


class Course(NamedTuple):
    first_day: int
    rise_k: float  # on the last day
    k_per_week: float  # 0 for a step

    @property
    def trend(self) -> str:
        if not self.k_per_week:
            return "steady"
        return f"{'climbing' if self.k_per_week > 0 else 'falling'} by {abs(self.k_per_week):.1f} K a week"


def course_of(days: Ints, rise_k: Floats) -> Course:
    """By least squares over every onset. Before the onset the rise is taken to be nothing."""
    age = days[None, :] - days[:, None] + 1.0  # a row for each onset
    steps = (age > 0).astype(float)
    ramps = np.maximum(age, 0)[: max(len(days) - _LEAST_RAMP_DAYS + 1, 0)]
    shapes = np.vstack((steps, ramps))
    sizes = shapes @ rise_k / (shapes**2).sum(axis=1)
    best = int(np.argmax(np.maximum(sizes, 0) * (shapes @ rise_k)))
    if best % len(days) == 0 and len(days) >= _LEAST_RAMP_DAYS:
        return _begun_earlier(days, rise_k)
    k_per_day = 0.0 if best < len(days) else float(sizes[best])
    return Course(int(days[best % len(days)]), float(sizes[best] * shapes[best, -1]), 7 * k_per_day)


def _begun_earlier(days: Ints, rise_k: Floats) -> Course:
    """A rise that fills all the days need not start from nothing: a straight line, if its slope stands out."""
    (k_per_day, last_k), covariance = np.polyfit(days - days[-1], rise_k, 1, cov=True)
    if abs(k_per_day) <= _SLOPE_ERRORS * np.sqrt(covariance[0, 0]):
        return Course(int(days[0]), float(rise_k.mean()), 0.0)
    return Course(int(days[0]), float(last_k), 7 * float(k_per_day))
