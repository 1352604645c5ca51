"""PromQL that reads scraped and backfilled series alike."""

from collections.abc import Iterable

from grafana_foundation_sdk.builders.prometheus import Dataquery
from grafana_foundation_sdk.models.dashboard import DataSourceRef
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

PROMETHEUS_UID = "turbine-prometheus"
PROMETHEUS = DataSourceRef(type_val="prometheus", uid=PROMETHEUS_UID)

# Grafana's default format leaves a double quote in a name unescaped.
FARM = "farm=${farm:doublequote}"
TURBINE = FARM + ",turbine=${turbine:doublequote}"


def latest(series: str, by: str = "turbine", within: str = "11m") -> str:
    """A backfill has a sample each 10 minutes, and Prometheus by itself looks back only 5.

    `max by` makes one series of a backfill and the scrapes that follow it, which have more labels.
    """
    return f"max by ({by}) (last_over_time({series}[{within}]))"


def stepped(series: str, by: str = "turbine", summary: str = "avg") -> str:
    """A summary of each step of a plot, so that a long range skips nothing."""
    return f"max by ({by}) ({summary}_over_time({series}[$__interval]) or last_over_time({series}[11m]))"


def lost_kwh(labels: str, by: str) -> str:
    lost = f"increase(turbine_lost_energy_joules_total{{{labels}}}[$__range])"
    return f"sum by ({by}) ({lost}) / 3.6e6"


def padded(expr: str, every_row: str) -> str:
    """NaN for each series of `every_row` that `expr` lacks.

    An empty answer has no label columns, and Grafana cannot join it to the answers beside it.
    """
    return f"({expr}) or NaN * ({every_row})"


def listed(label: str, values: Iterable[str]) -> str:
    """One series a value, whatever Prometheus holds."""
    return " or ".join(f'label_replace(vector(1), "{label}", "{value}", "", "")' for value in values)


def over_time(expr: str, legend: str) -> Dataquery:
    return Dataquery().datasource(PROMETHEUS).expr(expr).legend_format(legend).range()


def at_end(expr: str, legend: str = "") -> Dataquery:
    return Dataquery().datasource(PROMETHEUS).expr(expr).legend_format(legend).instant()


def as_rows(expr: str) -> Dataquery:
    return at_end(expr).format(PromQueryFormat.TABLE)
