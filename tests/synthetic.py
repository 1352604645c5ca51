"""The benchmarks' synthetic farm, and what only the tests do to it."""

import numpy as np

from benchmarks.rig.synthetic import RATED_KW, START_MS, autocorrelated, day_ms, during, farm, power_curve
from monitor.records import SIGNALS, Samples

__all__ = ["RATED_KW", "START_MS", "autocorrelated", "day_ms", "during", "farm", "power_curve"]


def delayed(samples, rows, until_day):
    """The same samples, with `rows` arriving together at `until_day`, as a backlog does."""
    return samples.take(np.argsort(np.where(rows, day_ms(until_day) - 1, samples.time), kind="stable"))


def series(time, turbine="T1", **signals):
    """One turbine's samples at `time`, in milliseconds. A signal is one value or one for each time."""
    values = np.full((len(time), len(SIGNALS)), np.nan)
    empty = Samples((turbine,), np.zeros(len(time), dtype=np.int64), np.array(time, dtype=np.int64), values)
    return empty.with_signals(**signals)


def add_headings(samples, seed=0):
    """Each turbine gets a north of its own, and a nacelle that is off the wind by what its vane reads."""
    vane = np.random.default_rng(seed).normal(0, 5, len(samples))
    samples.signal("vane_deg")[:] = vane
    samples.signal("nacelle_deg")[:] = (samples.signal("wind_direction_deg") - vane + 85 * samples.turbine) % 360
    return samples


def turn(samples, rows, degrees, signals=("nacelle_deg",)):
    """Inject a step into these compass angles."""
    for name in signals:
        samples.signal(name)[rows] = (samples.signal(name)[rows] + degrees) % 360
