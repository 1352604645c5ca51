"""What each HTTP path answers."""

from monitor.outputs.board import Board
from monitor.outputs.metrics import Metrics
from monitor.web.alarm_page import AlarmPage
from monitor.web.http import Reply, Route
from monitor.web.pages import Pages


def routes(board: Board) -> dict[str, Route]:
    metrics, pages = Metrics(board), Pages(board)
    return {
        "/metrics": lambda _: Reply(metrics.text(), "text/plain; version=0.0.4; charset=utf-8"),
        "/healthz": lambda _: _verdict(board.unhealthy()),
        "/readyz": lambda _: _verdict(board.unready()),
        "/": pages.farm,
        "/turbine": pages.turbine,
        "/alarm": AlarmPage(board.config),
        "/api/farm": pages.farm_json,
        "/api/turbine": pages.turbine_json,
    }


def _verdict(problems: list[str]) -> Reply:
    return Reply("\n".join(problems) + "\n", status=503) if problems else Reply("ok\n")
