import pytest

from monitor.engine.engine import Engine
from monitor.records import iso
from tests.engine.driving import BytesStore, configured, run
from tests.engine.heat.hot_farm import Heated
from tests.synthetic import day_ms, during, farm


class Trained:
    """Three hourly turbines, fitted on day 60 and saved on day 61. Each test continues from there."""

    def __init__(self):
        self.config = configured(window={"minutes": 60}, baseline={"until": iso(day_ms(60)), "min_windows": 300})
        self._samples, self.store = farm(days=89, minutes=60), BytesStore()
        engine = Engine(self.config, self.store)
        self.first = engine.process(self._samples.take(during(self._samples, 0, 61)))
        engine.save()

    def until(self, day):
        """A copy of the healthy samples that come next."""
        return self._samples.take(during(self._samples, 61, day))

    def run(self, samples, **options):
        return run(samples, self.config, store=self.store, **options)


@pytest.fixture(scope="session")
def trained():
    return Trained()


@pytest.fixture(scope="session")
def heated():
    return Heated()
