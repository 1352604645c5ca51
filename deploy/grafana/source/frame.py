"""What surrounds the panels: variables, links and the time range."""

from collections.abc import Iterable

from grafana_foundation_sdk.builders.dashboard import Dashboard, DashboardLink, QueryVariable, Row
from grafana_foundation_sdk.models import dashboard as model

from deploy.grafana.source.panels import Panel
from deploy.grafana.source.queries import FARM, PROMETHEUS

TAG = "turbine-monitor"


def variable(name: str, series: str) -> QueryVariable:
    """Read again when the range changes, as a backfilled farm is only in the past."""
    return (
        QueryVariable(name)
        .datasource(PROMETHEUS)
        .query(f"label_values({series}, {name})")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
    )


def status_page_link(title: str, path: str) -> DashboardLink:
    link = DashboardLink(title).type(model.DashboardLinkType.LINK).icon("external link")
    return link.url("${status_page:raw}" + path).target_blank(True)


def framed(name: str, since: str, panels: Iterable[Panel | str]) -> Dashboard:
    """The panels fill lines of 24 units in their order. A text among them starts a row of that title."""
    others = DashboardLink("Dashboards").type(model.DashboardLinkType.DASHBOARDS).tags([TAG])
    board = (
        Dashboard(name.capitalize())
        .uid(f"turbine-{name}")
        .tags([TAG])
        .time(f"now-{since}", "now")
        .refresh("1m")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others.include_vars(True).keep_time(True))
        # `up` names a farm before its first turbine has reported.
        .with_variable(variable("farm", '{__name__=~"up|turbine_alarm_active",farm!=""}'))
        .with_variable(variable("status_page", f"up{{{FARM}}}").hide(model.VariableHide.HIDE_VARIABLE))
    )
    for number, panel in enumerate(panels, 1):
        if isinstance(panel, str):
            board.with_row(Row(panel).id(number))
        else:
            board.with_panel(panel.id(number))
    return board
