"""The monthly report on the daemon: the page, and its JSON and CSV."""

import threading
from typing import Any

from monitor.config import Config
from monitor.errors import InputError
from monitor.outputs.board import Board
from monitor.outputs.month_files import month_csv, month_json
from monitor.render.html import render
from monitor.studies.report.bins import Curve
from monitor.studies.report.month import Month
from monitor.studies.report.page import month_page
from monitor.studies.report.source import NoDataError, from_state
from monitor.studies.report.summary import summarise
from monitor.web.http import HTML, Reply, Route

_DOWNLOADS = {"json": (month_json, "application/json"), "csv": (month_csv, "text/csv; charset=utf-8")}


def report_routes(board: Board) -> dict[str, Route]:
    """Each takes `month`, as in 2015-06. Without it, the last full month."""
    reports = _Reports(board.config)
    return {
        "/report": reports.page,
        "/report.json": lambda query: _download(reports.summary(query), "json"),
        "/report.csv": lambda query: _download(reports.summary(query), "csv"),
    }


class _Reports:
    def __init__(self, config: Config) -> None:
        self._config = config
        # A large farm's month takes much memory, so only one is made at a time.
        self._making = threading.Lock()

    def summary(self, query: dict[str, str]) -> dict[str, Any]:
        warranted, problems = self._warranted()
        with self._making:
            summary = summarise(*from_state(self._config, self._month(query)), self._config, warranted)
        return summary | {"notes": summary["notes"] + problems}

    def page(self, query: dict[str, str]) -> Reply:
        try:
            summary = self.summary(query)
        except NoDataError as error:
            asked = self._month(query)
            links = {"Farm": "./", **(_around(asked) | {"Latest report": "report"} if asked else {})}
            return Reply(render("no_month.html", problem=str(error), links=links), HTML, 404 if asked else 200)
        month = Month.parse(summary["month"], summary["timezone"])
        downloads = {"JSON": f"report.json?month={month}", "CSV": f"report.csv?month={month}"}
        return Reply(month_page(summary, {"Farm": "./", **_around(month), **downloads}), HTML)

    def _month(self, query: dict[str, str]) -> Month | None:
        return Month.parse(query["month"], self._config.farm.timezone) if "month" in query else None

    def _warranted(self) -> tuple[Curve | None, list[str]]:
        """A fault in the curve's file is said on the report, and does not withhold the rest."""
        if self._config.farm.power_curve is None:
            return None, []
        # The file readers are large, and a daemon has no other use for them.
        from monitor.studies.report.warranted import read_power_curve

        try:
            return read_power_curve(self._config), []
        except InputError as error:
            return None, [f"The warranted curve is left out. {error}"]


def _download(summary: dict[str, Any], suffix: str) -> Reply:
    write, content_type = _DOWNLOADS[suffix]
    saved_as = f'attachment; filename="report-{summary["month"]}.{suffix}"'
    return Reply(write(summary), content_type, headers={"Content-Disposition": saved_as})


def _around(month: Month) -> dict[str, str]:
    before, after = month.shifted(-1), month.shifted(1)
    return {f"← {before.title}": f"report?month={before}", f"{after.title} →": f"report?month={after}"}
