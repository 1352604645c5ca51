"""A synthetic farm with two temperatures, which follow load with a lag of two hours."""

import numpy as np
from scipy.signal import lfilter

from monitor.engine.engine import Engine
from monitor.records import component_column, iso
from tests.engine.driving import BytesStore, configured, run
from tests.synthetic import RATED_KW, autocorrelated, day_ms, during, farm

BEARING, STATOR = component_column("bearing"), component_column("stator")
WATCH = {"bearing": "b", "stator": "s"}


def hot_farm(days=90, turbines=3):
    samples, rng = farm(days=days, turbines=turbines, minutes=60), np.random.default_rng(1)
    load = np.maximum(samples.signal("power_kw"), 0).reshape(-1, turbines) / RATED_KW
    keep = np.exp(-1 / 2)
    felt = lfilter([1 - keep], [1, -keep], load, axis=0).ravel()
    air = samples.signal("temperature_c")

    def noise():
        return np.column_stack([autocorrelated(rng, len(load), 6) for _ in range(turbines)]).ravel()

    return samples.with_signals(
        **{BEARING: 35 + 0.6 * air + 25 * np.sqrt(felt) + noise(), STATOR: 30 + air + 45 * felt**2 + noise()}
    )


def warmed(samples, rise_k, first_day, last_day, turbine="T2", column=BEARING):
    """With an injected rise."""
    samples.signal(column)[during(samples, first_day, last_day, turbine)] += rise_k
    return samples


def hot_config(watch=WATCH):
    """Power is never fitted: the temperatures must not wait for that."""
    baseline = {"until": iso(day_ms(44)), "min_windows": 100_000}
    return configured(window={"minutes": 60}, baseline=baseline, watch=watch)


class Heated:
    """Three hourly turbines, fitted on day 44 and saved on day 45. Each test continues from there."""

    def __init__(self):
        self.config, self.samples, self.store = hot_config(), hot_farm(), BytesStore()
        engine = Engine(self.config, self.store)
        engine.process(self.samples.take(during(self.samples, 0, 45)))
        engine.save()

    def engine(self, config=None, **options):
        return Engine(config or self.config, BytesStore(self.store), **options)

    def until(self, day, since=45):
        return self.samples.take(during(self.samples, since, day))

    def run(self, samples, **options):
        return run(samples, self.config, store=self.store, **options)
