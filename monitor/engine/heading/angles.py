"""Statistics of angles in degrees. Each function works on the columns of a table, and passes over NaN."""

import numpy as np

from monitor.engine.neighbours.neighbourhood import row_medians
from monitor.records import Floats


def wrapped(angle_deg: Floats) -> Floats:
    """From -180° to 180°."""
    return angle_deg - 360 * np.rint(angle_deg / 360)


def turn_deg(angle_deg: float) -> float:
    """One angle, the short way round."""
    return (angle_deg + 180) % 360 - 180


def unit_vectors(angle_deg: Floats) -> np.ndarray:
    """As complex numbers, with 0 for NaN."""
    radians = np.radians(angle_deg).astype(np.float32)  # ten times as fast, and good to a ten-thousandth of a degree
    return np.where(np.isnan(radians), 0, np.cos(radians) + 1j * np.sin(radians))


def circular_means(angle_deg: Floats) -> Floats:
    """The direction of the sum of their unit vectors."""
    radians = np.radians(angle_deg, dtype=np.float32)
    known = np.isfinite(radians)
    east, north = np.sin(radians).sum(axis=0, where=known), np.cos(radians).sum(axis=0, where=known)
    return np.asarray(np.degrees(np.arctan2(east, north), dtype=float))


def medians(angle_deg: Floats) -> Floats:
    """Taken about the circular mean, so that 359° and 1° give 0°."""
    mean_deg = circular_means(angle_deg)
    return wrapped(mean_deg + row_medians(wrapped(angle_deg - mean_deg).T))


def centres(angle_deg: Floats, reach_deg: float) -> Floats:
    """The mean, with no value counted as further than `reach_deg` from the median: nearly as steady as the mean, and
    nearly as robust as the median.
    """
    median_deg = medians(angle_deg)
    return wrapped(median_deg + means(wrapped(angle_deg - median_deg).clip(-reach_deg, reach_deg)))


def means(table: Floats) -> Floats:
    """The plain mean, for angles that do not wrap. It is 0 for an empty column."""
    known = np.isfinite(table)
    return np.where(known, table, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
