"""A turbine's page and its JSON. They read the board and the stored results, never the engine."""

import json
from contextlib import closing
from dataclasses import asdict
from functools import partial

from monitor.engine.alarms.life_cycle import spans
from monitor.engine.status import TurbineStatus
from monitor.engine.turbine import Turbine
from monitor.errors import InputError
from monitor.outputs.board import Board
from monitor.outputs.evidence import Evidence, Means, Thinned
from monitor.records import DAY_MS, Period, check_turbines, iso
from monitor.render.html import render
from monitor.store import results
from monitor.store.database import connect, transaction
from monitor.store.state_records import StateRecords
from monitor.web.http import HTML, Reply, Route
from monitor.web.links import alarm_link, turbine_link
from monitor.web.plots import plots_of
from monitor.web.scripts import script_links, script_routes

_DEFAULT_DAYS, _MOST_DAYS = 90, 3_650
# Enough for every ten-minute window of 30 days, or the hourly means of 90, with detail left to zoom into.
_MOST_MEANS = 4_500


def turbine_routes(board: Board) -> dict[str, Route]:
    """`/turbine`, `/api/turbine`, and the scripts that draw plots."""
    return {"/turbine": partial(_page, board), "/api/turbine": partial(_document, board), **script_routes()}


def _page(board: Board, query: dict[str, str]) -> Reply:
    farm, status, days = board.config.farm, _status(board, query), _days(query)
    evidence = _evidence(board, status, days)
    page = render(
        "turbine.html",
        zone=farm.timezone,
        farm=farm.name,
        evidence=evidence,
        plots=plots_of(evidence, farm.timezone),
        problems=board.unready(),
        days=days,
        here=turbine_link(status.name),
        link=alarm_link,
        scripts=script_links(),
    )
    return Reply(page, HTML)


def _document(board: Board, query: dict[str, str]) -> Reply:
    status = _status(board, query)
    with closing(connect(board.config.state_dir)) as db, transaction(db, write=False):
        chart = results.chart(db, turbine=status.name, since=_since(status, _days(query)))
        alarms = spans(results.alarms(db, turbine=status.name, early_too=True))
    document = {
        "farm": board.config.farm.name,
        **status.public(),
        "curves": status.curves.public() if status.curves else None,
        "chart": [asdict(point) | {"time": iso(point.time)} for point in chart],
        "events": [event.public() for span in alarms for event in (span.raised, span.cleared) if event],
    }
    return Reply(json.dumps(document), "application/json")


def _evidence(board: Board, status: TurbineStatus, days: int) -> Evidence:
    since, windows = _since(status, days), Thinned(means=Means(_MOST_MEANS))
    excluded: list[Period] = []
    with closing(connect(board.config.state_dir)) as db, transaction(db, write=False):
        if status.name in (names := results.names(db)):
            index = names.index(status.name)
            for batch in results.windows(db, turbine=index, since=since):
                windows.add(batch)
            # A copy from the last commit: the live turbine belongs to the analysis thread.
            excluded = Turbine(index, status.name, StateRecords(db), board.config).state.baseline.exclusions
        chart = results.chart(db, turbine=status.name, since=since)
        alarms = spans(results.alarms(db, turbine=status.name, early_too=True))
    return Evidence(status, windows, chart, alarms, tuple(excluded))


def _status(board: Board, query: dict[str, str]) -> TurbineStatus:
    statuses = {status.name: status for status in board.turbines}
    return statuses[check_turbines([query.get("name", "")], statuses)[0]]


def _since(status: TurbineStatus, days: int) -> int:
    return (status.last_seen or 0) - days * DAY_MS


def _days(query: dict[str, str]) -> int:
    text = query.get("days", str(_DEFAULT_DAYS))
    if not (text.isascii() and text.isdigit() and len(text) < 5 and 1 <= int(text) <= _MOST_DAYS):
        raise InputError(f"days must be a whole number from 1 to {_MOST_DAYS}")
    return int(text)
