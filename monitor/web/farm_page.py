"""The farm's page and its JSON. They read the board and the stored results, never the engine."""

import json
from contextlib import closing

from monitor.engine.status import TurbineStatus
from monitor.errors import InputError
from monitor.outputs.board import Board
from monitor.records import DAY_MS
from monitor.render.html import render
from monitor.store import daily
from monitor.store.database import connect, transaction
from monitor.web.farm_summary import LossPeriod, in_natural_order, summarise
from monitor.web.heat_map import DailySums, HeatMap
from monitor.web.http import HTML, Reply, Route
from monitor.web.links import alarm_link, turbine_link

_DAY_CHOICES = (7, 14, 28, 91, 364)
# Unasked, the heat map shows the most of these days whose windows SQLite can sum in about 0.15 s.
_USUAL_DAYS, _MOST_WINDOWS = (28, 14, 7, 2), 210_000


def farm_routes(board: Board) -> dict[str, Route]:
    """`/` and `/api/farm`."""
    return {"/": lambda query: _page(board, query), "/api/farm": lambda _: _json(board)}


def _page(board: Board, query: dict[str, str]) -> Reply:
    config, turbines = board.config, in_natural_order(board.turbines)
    days = _days(query, len(turbines) * DAY_MS // config.window.ms)
    page = render(
        "farm.html",
        zone=config.farm.timezone,
        farm=config.farm.name,
        summary=summarise(turbines, board.shared_events(), *_history(board, turbines, days)),
        problems=board.unready(),
        notices=board.notices.standing(),
        waiting=board.waiting_for(),
        days=days,
        day_choices=_DAY_CHOICES,
        turbine_link=turbine_link,
        alarm_link=alarm_link,
    )
    return Reply(page, HTML)


def _days(query: dict[str, str], windows_a_day: int) -> int:
    if "days" not in query:
        return next((days for days in _USUAL_DAYS if days * windows_a_day <= _MOST_WINDOWS), _USUAL_DAYS[-1])
    if query["days"] not in map(str, _DAY_CHOICES):
        raise InputError(f"days must be one of {', '.join(map(str, _DAY_CHOICES))}")
    return int(query["days"])


def _history(board: Board, turbines: list[TurbineStatus], days: int) -> tuple[HeatMap | None, LossPeriod | None]:
    config = board.config
    with closing(connect(config.state_dir)) as db, transaction(db, write=False):
        if not (turbines and (stored := daily.stored_period(db))):
            return None, None
        first, last = stored
        # While the whole farm is silent no window comes, and only its alarms tell that time has passed.
        silences = [alarm.time for status in turbines if status.silent for alarm in status.alarms]
        end = max([last + config.window.ms, *silences])
        sums = DailySums(config)
        start = max(sums.start_of_last(days, end), first)
        sums.read(db, daily.turbine_names(db), start, end)
        heat_map = sums.heat_map(turbines, daily.cleared_since(db, start), start, end)
    is_cut_by_retention = last - first >= config.storage.window_days * DAY_MS
    return heat_map, LossPeriod(first, last + config.window.ms, began_earlier=is_cut_by_retention)


def _json(board: Board) -> Reply:
    ranked = sorted(in_natural_order(board.turbines), key=lambda status: -status.fault_kwh)
    document = {
        "farm": board.config.farm.name,
        "problems": board.unready(),
        "notices": [{"kind": one.kind, "text": one.text} for one in board.notices.standing()],
        "events": [event.public() for event in board.shared_events()],
        "turbines": [status.public() for status in ranked],
    }
    return Reply(json.dumps(document), "application/json")
