"""The headings of imported history, so that its steps are known and the watch need not begin from nothing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from monitor.engine.baseline.history import History
from monitor.engine.heading.farm import follow_headings
from monitor.engine.heading.record import HeadingRecord
from monitor.engine.state import StateStore
from monitor.records import groups

# A large farm's histories must never be in memory together.
_BLOCK_DAYS = 10


def headings_of(histories: Sequence[History], store: StateStore, window_ms: int) -> list[HeadingRecord]:
    """Each turbine's record, as if the farm had been watched through all of these histories."""
    records = [HeadingRecord() for _ in histories]
    days = np.array(sorted({day for history in histories for day in history.days}), dtype=np.int64)
    for _, rows in groups(days // _BLOCK_DAYS):
        block = days[rows].tolist()
        windows = [replace(history, days=history.days.intersection(block)).read(store) for history in histories]
        for day in block:
            follow_headings(records, windows, day, window_ms)
    return records
