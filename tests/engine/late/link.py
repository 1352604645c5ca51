"""An engine that takes late data, and what a store and a subscriber would hold of its results."""

from collections import Counter

import numpy as np
import pytest

from monitor.engine.alarms.life_cycle import spans
from monitor.engine.engine import Engine
from monitor.records import WINDOW_RESULTS, Windows, window_keys
from tests.engine.driving import BytesStore


class Link:
    def __init__(self, config, store=None):
        self.engine = Engine(config, BytesStore(store), late_data=True)
        self.windows, self.events, self.too_old, self.counts = Windows(), [], [], Counter()

    def take(self, results):
        windows = Windows.concat([self.windows, results.windows])
        last = {key: row for row, key in enumerate(window_keys(windows).tolist())}
        self.windows = windows.take(np.array([last[key] for key in sorted(last)], dtype=int))
        self.events += [event for event in results.alarms if event.kind != "no_data"]
        self.too_old += results.too_old
        self.counts.update(results.counts)
        return self

    def send(self, samples):
        return self.take(self.engine.process(samples))

    def catch_up(self):
        return self.take(self.engine.catch_up())

    def finish(self):
        return self.take(self.engine.finish())

    def restart(self):
        self.engine.save()
        self.engine = Engine(self.engine.config, BytesStore(self.engine.store), late_data=True)

    def faults(self):
        """The quick detectors' alarms as their last events have them, but for those that were withdrawn."""
        latest = [span.latest for span in spans(self.events) if "withdrawn" not in span.latest.message]
        quick = [alarm for alarm in latest if alarm.kind != "underperformance"]
        return sorted((one.turbine, one.kind, one.onset, one.state, one.cost.lost_kwh, one.cause) for one in quick)

    def assert_as(self, other):
        for name in ("time", *WINDOW_RESULTS):
            ours, theirs = (link.by_name(name) for link in (self, other))
            # g follows the residuals from one model to the next, and rounds differently in other batches.
            np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-6, err_msg=name)
        assert self.faults() == other.faults()
        for turbine in other.engine.turbines:
            assert self.engine.turbine(turbine.name).state.lost.kwh == pytest.approx(turbine.state.lost.kwh, abs=1e-3)

    def by_name(self, column):
        """Turbines are numbered as they are first heard."""
        rank = np.argsort(np.argsort([turbine.name for turbine in self.engine.turbines]))
        return self.windows[column][np.lexsort((rank[self.windows["turbine"]], self.windows["time"]))]


def delivered(batches, config, store=None):
    link = Link(config, store)
    for batch in batches:
        link.send(batch).catch_up()
    return link.finish()


def newest_first(samples):
    return samples.take(np.argsort(-samples.time, kind="stable"))
