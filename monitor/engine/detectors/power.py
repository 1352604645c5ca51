"""Readings of a window's power that several detectors share."""

import math

import numpy as np

from monitor.engine.detectors.contract import Context
from monitor.records import DAY_MS, Floats, Mask, Windows

# A plateau is three windows whose power differs by less than these shares of rated power and of itself: a controller
# holds a limit that closely, and the wind never does. Tuning.
_FLAT_OF_RATED, _FLAT_OF_POWER = 0.006, 0.015
# As shares of the top: this near to a cap is at it, and this far above it shows that it has been lifted. Tuning.
AT_CAP, _ABOVE_CAP = 0.01, 0.03
# Power under this share of its due is beyond what the weather does to a curve. Tuning.
FAR_SHORT = 0.87
# A top under this share of the usual one has dropped by 3%, give or take what a controller holds it to.
LOWERED_TOP = 0.975
# A cap that the turbine has not met for this long is forgotten. Tuning.
CAP_MEMORY_MS = 30 * DAY_MS


def due_kw(windows: Windows, context: Context) -> Floats:
    """Expected power, less a loss that is already in alarm."""
    return context.known_ratio * windows["expected_power_kw"]


def deficit(windows: Windows, context: Context) -> Floats:
    """How far power falls short of what is due, in healthy scatters."""
    return (due_kw(windows, context) - windows["power_kw"]) / windows["scatter_kw"]


def no_recent_power() -> Floats:
    return np.full(2, np.nan)


def power_swing(recent_kw: Floats, power_kw: Floats) -> tuple[Floats, Floats]:
    """The furthest that each window's power is from the two before it, in kW; and the next call's `recent_kw`."""
    seen = np.concatenate((recent_kw, power_kw))
    swing_kw = np.maximum(np.abs(power_kw - seen[1:-1]), np.abs(power_kw - seen[:-2]))
    return swing_kw, seen[-2:].copy()


def is_flat(swing_kw: Floats, power_kw: Floats, rated_kw: Floats | float = math.inf) -> Mask:
    """Which windows end three of the same power."""
    return swing_kw < np.minimum(_FLAT_OF_RATED * rated_kw, _FLAT_OF_POWER * power_kw)


def lifted_above_kw(cap_kw: float, top: float) -> float:
    """Power above this shows that a cap is gone. Near the top there is less room."""
    room_kw = max((top - cap_kw) / 2, AT_CAP * top)
    return cap_kw + min(_ABOVE_CAP * top, room_kw)
