"""The kinds of panel that the dashboards share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from string import ascii_uppercase
from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, stat, statetimeline, table, timeseries, trend
from grafana_foundation_sdk.builders.prometheus import Dataquery
from grafana_foundation_sdk.models import common as styles
from grafana_foundation_sdk.models import dashboard as model

from deploy.grafana.source.queries import PROMETHEUS, as_rows, at_end, over_time, padded, stepped

# The SDK's panel builders have the same methods and no common type.
Panel = Any

Words = Mapping[int, tuple[str, str]]  # a value's text and colour

_UNKNOWN = "–"


@dataclass(frozen=True)
class Column:
    """A column of a table: its query, and a unit or the words for its values."""

    expr: str
    unit: str = "none"
    words: Words = field(default_factory=dict)


def _filled(panel: Panel, title: str, queries: Iterable[Dataquery], width: int, height: int = 8) -> Panel:
    targets = [query.ref_id(letter) for letter, query in zip(ascii_uppercase, queries, strict=False)]
    return panel.title(title).datasource(PROMETHEUS).targets(targets).span(width).height(height)


def _legend(*, shown: bool = True) -> common.VizLegendOptions:
    legend = common.VizLegendOptions().show_legend(shown)
    return legend.display_mode(styles.LegendDisplayMode.LIST).placement(styles.LegendPlacement.BOTTOM)


def _colours(lowest: str, steps: Mapping[float, str]) -> dashboard.ThresholdsConfig:
    rest = [model.Threshold(value, colour) for value, colour in steps.items()]
    return (
        dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps([model.Threshold(None, lowest), *rest])
    )


def _words(words: Words) -> list[model.ValueMapping]:
    results = {str(value): model.ValueMappingResult(text=text, color=colour) for value, (text, colour) in words.items()}
    return [model.ValueMap(results)]


def _nan_as_unknown() -> model.ValueMapping:
    result = model.ValueMappingResult(text=_UNKNOWN)
    return model.SpecialValueMap(model.DashboardSpecialValueMapOptions(model.SpecialValueMatch.NULL_AND_NAN, result))


def _transform(name: str, **options: object) -> model.DataTransformerConfig:
    return model.DataTransformerConfig(id_val=name, options=options)


def _side_by_side(panel: Panel, names: Iterable[str]) -> Panel:
    """One row a set of labels, and one column a query. Grafana names a lone query's column `Value`.

    `Time` goes only after the merge: when all answers are empty, it is the one column that they share.
    """
    columns = {f"Value #{letter}": name for letter, name in zip(ascii_uppercase, names, strict=False)}
    tidy = _transform("organize", excludeByName={"Time": True}, renameByName=columns | {"Value": columns["Value #A"]})
    return panel.with_transformation(_transform("merge")).with_transformation(tidy)


def plot(title: str, unit: str, lines: Mapping[str, str], width: int = 12) -> Panel:
    """`lines` maps a legend to its query."""
    queries = [over_time(expr, legend) for legend, expr in lines.items()]
    return _filled(timeseries.Panel(), title, queries, width).unit(unit).legend(_legend())


def curves(title: str, lines: Mapping[str, str], every_speed: str) -> Panel:
    """`every_speed` must never be empty: without its x, the panel shows an error in place of bare axes."""
    queries = [as_rows(padded(expr, every_speed)) for expr in lines.values()]
    panel = _side_by_side(_filled(trend.Panel(), title, queries, 12), lines)
    to_number = [{"targetField": "wind_speed", "destinationType": "number"}]
    return (
        panel.with_transformation(_transform("convertFieldType", conversions=to_number))
        .with_transformation(_transform("sortBy", sort=[{"field": "wind_speed"}]))
        .x_field("wind_speed")
        .unit("watt")
        .legend(_legend())
        .override_by_name("wind_speed", [model.DynamicConfigValue("unit", "velocityms")])
    )


def number(title: str, unit: str, expr: str, legend: str = "", width: int = 4) -> Panel:
    panel = _filled(stat.Panel(), title, [at_end(expr, legend)], width, 4).unit(unit).thresholds(_colours("text", {}))
    return panel.reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"])).graph_mode(
        styles.BigValueGraphMode.NONE
    )


def count(title: str, expr: str, colour: str, width: int = 4) -> Panel:
    """Coloured from 1 up. Zero is not green: it may mean that nothing is watched, and "No data" takes its colour."""
    return number(title, "none", expr, width=width).thresholds(_colours("text", {1: colour}))


def yes_or_no(title: str, expr: str) -> Panel:
    return number(title, "none", expr).mappings(_words({0: ("No", "red"), 1: ("Yes", "green")}))


def label(title: str, expr: str, name: str, width: int = 4) -> Panel:
    return number(title, "none", expr, "{{" + name + "}}", width).text_mode(styles.BigValueTextMode.NAME)


def watched_or_why_not(labels: str, width: int) -> Panel:
    """Of one turbine."""
    yes = f'label_replace(turbine_watched{{{labels}}} == 1, "answer", "Yes", "", "")'
    why_not = f'label_replace(0 * turbine_unwatched{{{labels}}}, "answer", "No: $1", "reason", "(.*)")'
    panel = label("Watched", f"max by (answer) ({yes} or {why_not})", "answer", width)
    return panel.thresholds(_colours("orange", {1: "green"}))


def alarm_history(labels: str, by: str, width: int = 24) -> Panel:
    """A line for each `by`. A step is green only if the turbine was watched all through it; a backfill does not say."""
    alarms = stepped(f"turbine_alarm_active{{{labels}}}", f"turbine, {by}" if by != "turbine" else by, "max")
    series = f"turbine_watched{{{labels}}}"
    watched = f"min by (turbine) (min_over_time({series}[$__interval]) or {series})"
    expr = f"{alarms} > 0 or ({alarms} + on (turbine) group_left () ({watched} - 1)) or ({alarms} - 2)"
    words = {1: ("Raised", "red"), 0: ("Clear", "green"), -1: ("Not watched", "orange"), -2: ("No alarm", "gray")}
    return (
        _filled(statetimeline.Panel(), "Alarm history", [over_time(expr, "{{" + by + "}}")], width)
        .description("Red: an alarm. Green: watched and clear. Orange: not watched. Grey: no alarm in a backfill.")
        .mappings(_words(words))
        .color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color("text"))
        .merge_values(True)
        .show_value(styles.VisibilityMode.NEVER)
        .legend(_legend(shown=False))
    )


def rows(title: str, columns: Mapping[str, Column], width: int, *, every_row: str, if_none: str) -> Panel:
    """`columns` are by heading. The first sorts the rows.

    `every_row` has a series for each row that any column can have. A column shows a dash where it has no value.
    """
    queries = [as_rows(padded(column.expr, every_row)) for column in columns.values()]
    panel = _filled(table.Panel(), title, queries, width, 9).no_value(if_none).thresholds(_colours("text", {}))
    for heading, column in columns.items():
        style = {"unit": column.unit, "mappings": [_nan_as_unknown()]}
        if column.words:
            style |= {
                "mappings": [_nan_as_unknown(), *_words(column.words)],
                "custom.cellOptions": {"type": "color-text"},
            }
        panel.override_by_name(heading, [model.DynamicConfigValue(key, value) for key, value in style.items()])
    order = common.TableSortByFieldState().display_name(next(iter(columns))).desc(True)
    return _side_by_side(panel, columns).sort_by([order])


def linked(panel: Panel, column: str, title: str, url: str) -> Panel:
    return panel.override_by_name(column, [model.DynamicConfigValue("links", [{"title": title, "url": url}])])


def firing(labels: str, width: int) -> Panel:
    """Grafana's own alerts. The SDK has no builder for this panel."""
    options = {
        "viewMode": "list",
        "groupMode": "default",
        "maxItems": 20,
        "sortOrder": 3,
        "dashboardAlerts": False,
        "alertInstanceLabelFilter": "{" + labels + "}",
        "stateFilter": {"firing": True, "pending": True, "error": True, "noData": False, "normal": False},
    }
    return dashboard.Panel().type("alertlist").title("Alerts now").options(options).span(width).height(8)
