"""The status page and its JSON API. They read the board and the stored results, never the engine."""

import json
import threading
from contextlib import closing
from dataclasses import asdict
from typing import Any
from urllib.parse import quote

from monitor.engine.alarms.life_cycle import spans
from monitor.engine.status import TurbineStatus
from monitor.errors import InputError
from monitor.outputs.board import Board
from monitor.outputs.evidence import Evidence, Thinned
from monitor.records import DAY_MS, Alarm, Kind, check_turbines, iso
from monitor.render.html import render
from monitor.store import results
from monitor.store.database import connect, transaction
from monitor.web.http import Reply

HTML = "text/html; charset=utf-8"
_DEFAULT_DAYS, _MOST_DAYS, _CACHED = 90, 3_650, 16


def turbine_link(name: str) -> str:
    """Relative, so that the pages work under any prefix of a reverse proxy."""
    return f"turbine?name={quote(name, safe='')}"


def alarm_link(alarm: Alarm) -> str | None:
    """Only a loss of performance has a page of its own."""
    return f"alarm?id={quote(alarm.id, safe='')}" if alarm.kind == Kind.UNDERPERFORMANCE else None


class Pages:
    def __init__(self, board: Board) -> None:
        self._board, self._farm = board, board.config.farm.name
        self._drawing = threading.Lock()
        self._drawn: dict[tuple[str, int], tuple[object, tuple[str, str | None]]] = {}

    def farm(self, _: dict[str, str]) -> Reply:
        turbines = self._board.turbines
        active = sorted(
            ((status, alarm) for status in turbines for alarm in status.alarms), key=lambda pair: -pair[1].time
        )
        values: dict[str, Any] = {"turbines": turbines, "active": active, "problems": self._board.unready()}
        values["notices"] = self._board.notices.standing()
        return Reply(render("farm.html", farm=self._farm, link=turbine_link, **values), HTML)

    def turbine(self, query: dict[str, str]) -> Reply:
        # A daemon that nobody looks at is spared Matplotlib's memory.
        from monitor.web.plots import turbine_plots

        status, days = self._status(query), _days(query)
        evidence = self._evidence(status, days)
        key, version = (status.name, days), (evidence.windows.flags.tolist(), status.chart, status.alarms)
        with self._drawing:
            if self._drawn.get(key, (None,))[0] != version:
                self._drawn[key] = version, turbine_plots(evidence)
            curve, timeline = self._drawn[key][1]
            self._drawn = dict(list(self._drawn.items())[-_CACHED:])
        values = {"evidence": evidence, "curve": curve, "timeline": timeline, "days": days, "link": alarm_link}
        return Reply(render("turbine.html", farm=self._farm, here=turbine_link(status.name), **values), HTML)

    def farm_json(self, _: dict[str, str]) -> Reply:
        ranked = sorted(self._board.turbines, key=lambda status: (-status.fault_kwh, status.name))
        turbines = [status.public() for status in ranked]
        notices = [{"kind": one.kind, "text": one.text} for one in self._board.notices.standing()]
        problems = self._board.unready()
        return _json({"farm": self._farm, "problems": problems, "notices": notices, "turbines": turbines})

    def turbine_json(self, query: dict[str, str]) -> Reply:
        status = self._status(query)
        evidence = self._evidence(status, _days(query), windows=False)
        events = [event.public() for span in evidence.alarms for event in (span.raised, span.cleared) if event]
        chart = [asdict(point) | {"time": iso(point.time)} for point in evidence.chart]
        curves = status.curves.public() if status.curves else None
        return _json({"farm": self._farm, **status.public(), "curves": curves, "chart": chart, "events": events})

    def _status(self, query: dict[str, str]) -> TurbineStatus:
        statuses = {status.name: status for status in self._board.turbines}
        return statuses[check_turbines([query.get("name", "")], statuses)[0]]

    def _evidence(self, status: TurbineStatus, days: int, *, windows: bool = True) -> Evidence:
        since, thinned = (status.last_seen or 0) - days * DAY_MS, Thinned()
        with closing(connect(self._board.config.state_dir)) as db, transaction(db, write=False):
            if windows and status.name in (names := results.names(db)):
                for batch in results.windows(db, turbine=names.index(status.name), since=since):
                    thinned.add(batch)
            chart, events = results.chart(db, turbine=status.name, since=since), results.alarms(db, turbine=status.name)
        return Evidence(status, thinned, chart, spans(events))


def _days(query: dict[str, str]) -> int:
    text = query.get("days", str(_DEFAULT_DAYS))
    if not (text.isascii() and text.isdigit() and len(text) < 5 and 1 <= int(text) <= _MOST_DAYS):
        raise InputError(f"days must be a whole number from 1 to {_MOST_DAYS}")
    return int(text)


def _json(document: dict[str, Any]) -> Reply:
    return Reply(json.dumps(document), "application/json")
