"""A broken thermometer, from one day's windows. What it reads then is neither judged nor learned."""

import numpy as np

from monitor.engine.windows.flags import SAME_READING
from monitor.records import Floats

# Physics: a machine's parts do not swing by this much from window to window, time after time.
_JUMP_K = 15.0
# Tuning: a day is given up if this share of its readings jumps.
_BAD_SHARE = 0.2
# Physics: a running part is never this far below its healthy self, but a probe that has come out into the air is.
DETACHED_K = -15.0

PROBLEMS = {
    "missing": "no reading arrives, or none that is possible",
    "stuck": "its thermometer's reading does not change",
    "jumping": "its thermometer's reading jumps about",
    "too_cold": "its thermometer reads far too cold, as if it had come loose",
    "no_inputs": "the ambient temperature or the rotor speed is missing",
    "fit_failed": "its model could not be fitted",
}


def problem_of(readings_c: Floats) -> str:
    """A key of `PROBLEMS`, or nothing. The readings are those of some hours in which the turbine ran."""
    sound = readings_c[np.isfinite(readings_c)]  # a window has no reading that physics forbids
    if len(sound) < 2:
        return "missing"
    if np.ptp(sound) < SAME_READING:
        return "stuck"
    steps = np.diff(sound)
    # Only as many as go both ways: warming up after a stop goes one way.
    swings = 2 * min(np.sum(steps > _JUMP_K), np.sum(steps < -_JUMP_K))
    return "jumping" if swings > max(_BAD_SHARE * len(steps), 2) else ""
