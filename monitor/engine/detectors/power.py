"""Readings of a window's power that several detectors share."""

import numpy as np

from monitor.engine.detectors.contract import Context
from monitor.records import Floats, Windows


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
