"""Drives an engine, and gathers what comes out."""

from collections import Counter

import numpy as np

from monitor.config import Config
from monitor.engine.alarms.life_cycle import alarm_order
from monitor.engine.engine import Engine
from monitor.records import FLAG_NAMES, Windows
from monitor.store.codec import decode, encode
from tests.synthetic import RATED_KW, day_ms


def configured(**sections):
    return Config.model_validate({"farm": {"rated_power_kw": RATED_KW}} | sections)


class BytesStore:
    """A state store that keeps records as the daemon does, so that a restart goes through the stored format."""

    def __init__(self, other=None):
        self.raw = dict(other.raw) if other else {}

    def load(self, key, kind):
        return decode(self.raw[key], kind) if key in self.raw else None

    def save(self, key, record):
        self.raw[key] = encode(record)

    def delete(self, key):
        self.raw.pop(key, None)


def assert_same_windows(ours, theirs):
    assert len(ours) == len(theirs)
    for name in ours.columns.keys() | theirs.columns.keys():
        np.testing.assert_array_equal(ours[name], theirs[name], name)


class Outcome:
    def __init__(self, engine, results):
        self.engine, self.names = engine, results[-1].names
        self.windows = Windows.concat([result.windows for result in results])
        self.chart = sorted((p for r in results for p in r.chart), key=lambda p: (p.time, p.turbine))
        self.alarms = sorted((alarm for result in results for alarm in result.alarms), key=alarm_order)
        self.events = [(alarm.turbine, alarm.kind, alarm.state) for alarm in self.alarms]
        self.counts = sum((result.counts for result in results), Counter())

    def of(self, turbine="T1", first_day=0, last_day=1e5):
        time, own = self.windows["time"], self.windows["turbine"] == self.names.index(turbine)
        return self.windows.take(own & (time >= day_ms(first_day)) & (time < day_ms(last_day)))

    def flags(self, *which):
        return [FLAG_NAMES[int(flag)] for flag in self.of(*which)["flag"]]

    def one_alarm(self, turbine, kind):
        """The raising and the clearing, which must be all that happened."""
        assert self.events == [(turbine, kind, "raised"), (turbine, kind, "cleared")]
        raised, cleared = self.alarms
        assert raised.id == cleared.id
        assert raised.onset < raised.time <= cleared.time
        return raised, cleared

    def assert_same(self, other):
        assert_same_windows(self.windows, other.windows)
        assert self.chart == other.chart
        assert self.alarms == other.alarms
        assert self.counts == other.counts


def run(samples, config=None, *, store=None, cuts=(), restart=False, mapper=map):
    """The stream is cut before each row in `cuts`; with `restart`, a new engine takes over at each cut."""
    config, results = config or configured(), []
    engine, edges = Engine(config, BytesStore(store), mapper), [0, *sorted(cuts), len(samples)]
    for index in range(len(edges) - 1):
        results.append(engine.process(samples.take(slice(edges[index], edges[index + 1]))))
        if restart:
            engine.save()
            engine = Engine(config, BytesStore(engine.store), mapper)
    return Outcome(engine, [*results, engine.finish()])
