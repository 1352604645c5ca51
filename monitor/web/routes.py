"""What each HTTP path answers."""

from monitor.outputs.board import Board
from monitor.outputs.metrics import Metrics
from monitor.web.alarm_page import alarm_routes
from monitor.web.comparison_page import ComparisonPage
from monitor.web.farm_page import farm_routes
from monitor.web.http import Reply, Route
from monitor.web.report_page import report_routes
from monitor.web.turbine_page import turbine_routes


def routes(board: Board) -> dict[str, Route]:
    """All of the daemon's paths."""
    metrics = Metrics(board)
    return {
        "/metrics": lambda _: Reply(metrics.text(), "text/plain; version=0.0.4; charset=utf-8"),
        "/healthz": lambda _: _verdict(board.unhealthy()),
        "/readyz": lambda _: _verdict(board.unready()),
        "/comparison": ComparisonPage(board.config),
        **farm_routes(board),
        **turbine_routes(board),
        **alarm_routes(board),
        **report_routes(board),
    }


def _verdict(problems: list[str]) -> Reply:
    return Reply("\n".join(problems) + "\n", status=503) if problems else Reply("ok\n")
