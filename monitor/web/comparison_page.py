"""An underperformance alarm's period against the baseline. It is computed from the store, in the request's thread."""

import threading
from contextlib import closing
from typing import Any

import numpy as np

from monitor.config import Config
from monitor.engine.alarms.life_cycle import Span
from monitor.engine.baseline.history import in_double_precision
from monitor.engine.turbine import Turbine
from monitor.errors import InputError
from monitor.records import HOUR_MS, LATEST_MS, Kind, Windows
from monitor.render.html import render
from monitor.store import results
from monitor.store.database import connect, transaction
from monitor.store.state_records import StateRecords
from monitor.studies.source import stored_windows
from monitor.web.alarm_page import find_alarm
from monitor.web.http import HTML, Reply
from monitor.web.links import alarm_link

_CACHED, _RENEWED_MS = 16, 6 * HOUR_MS


class ComparisonPage:
    def __init__(self, config: Config) -> None:
        self._config = config
        # One comparison at a time, however many people look.
        self._computing = threading.Lock()
        self._cache: dict[str, tuple[object, dict[str, Any]]] = {}

    def __call__(self, query: dict[str, str]) -> Reply:
        with closing(connect(self._config.state_dir)) as db, transaction(db, write=False):
            span = find_alarm(db, query.get("id", ""))
            alarm = span.raised
            if alarm.kind != Kind.UNDERPERFORMANCE:
                raise InputError(f"only underperformance is compared with the baseline, and this alarm is {alarm.kind}")
            if alarm.turbine not in results.names(db):
                raise InputError(
                    f"{alarm.turbine} has been removed or renamed, so there is no baseline to compare with"
                )
            # A copy from the last commit: the live turbine belongs to the analysis thread.
            turbine = Turbine(results.names(db).index(alarm.turbine), alarm.turbine, StateRecords(db), self._config)
            history = turbine.history()
        state, time = turbine.state, history["time"]
        healthy = history.take(state.baseline.healthy(time) & (time < alarm.onset) & np.isfinite(history["residual"]))
        latest = int(state.today["time"].max(initial=0))
        version = len(healthy), span.cleared or (state.day, latest // _RENEWED_MS)
        with self._computing:
            if self._cache.get(alarm.id, (None,))[0] != version:
                self._cache[alarm.id] = version, self._compare(span, in_double_precision(healthy))
            values = self._cache[alarm.id][1]
            self._cache = dict(list(self._cache.items())[-_CACHED:])
        page = render("comparison.html", zone=self._config.farm.timezone, span=span, back=alarm_link(alarm), **values)
        return Reply(page, HTML)

    def _compare(self, span: Span, healthy: Windows) -> dict[str, Any]:
        # A daemon that nobody looks at is spared matplotlib's memory.
        from monitor.studies.compare.pairs import Side
        from monitor.studies.compare.report import evidence
        from monitor.studies.compare.study import compare

        name, until = span.raised.turbine, span.cleared.time if span.cleared else LATEST_MS
        during = stored_windows(self._config, [name], span.raised.onset, until)[name]
        sides = Side("the baseline", healthy), Side(f"{name} during the alarm", during)
        try:
            comparison = compare(*sides, Windows.concat([healthy, during]), self._config.window.ms)
        except InputError as error:
            return {"evidence": None, "refusal": str(error)}
        return {"evidence": evidence(comparison), "refusal": None}
