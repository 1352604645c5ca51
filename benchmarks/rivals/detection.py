"""The rivals' alarms on the faults that `evaluate` injects, scored as it scores the engine's."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.rivals.charts import LimitChart, PaperChart, gpr_t2, llr, lwz
from benchmarks.rivals.farm import PLAN, Farm, Series
from benchmarks.rivals.markdown import markdown_table
from benchmarks.rivals.plain import plain_verdicts
from benchmarks.rivals.sequential import REFERENCE_POINTS
from monitor.errors import InputError
from monitor.records import DAY_MS, Ints, Mask, iso
from monitor.studies.evaluate.faults import Fault
from monitor.studies.evaluate.scoring import COLUMNS, Interval, Score

Alarms = dict[tuple[str, str], list[Interval]]  # by method and turbine
Cases = dict[str, dict[str, Any]]  # by case, the figures as `evaluate` gives them

_FALSE_COLUMNS = {key: column for key, column in COLUMNS.items() if key.startswith("false")}
_FAULT_COLUMNS = {"found": ("Found", "d"), **COLUMNS}


def intervals(times: Ints, verdicts: Mask, end: int) -> list[Interval]:
    """Each verdict holds from its time until the next."""
    edges = np.append(times, end)[np.flatnonzero(np.diff(verdicts, prepend=False, append=False))].tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


class Rivals:
    """Every rival, fitted on a farm's baseline."""

    def __init__(self, farm: Farm) -> None:
        self._farm, self._series = farm, {name: farm.series(name) for name in farm.usable}
        self.charts = {name: _charts(series, farm.period[0]) for name, series in self._series.items()}
        self._untouched: Alarms = {}
        for name, series in self._series.items():
            self._untouched |= self._chart_alarms(name, series)

    def alarms(self, fault: Fault | None = None) -> Alarms:
        alarms, farm = dict(self._untouched), dict(self._series)
        if fault and fault.turbine:
            farm[fault.turbine] = self._farm.series(fault.turbine, fault)
            alarms |= self._chart_alarms(fault.turbine, farm[fault.turbine])
        start, end = self._farm.period
        times = np.arange(start, end, self._farm.window_ms)
        strides = {"Plain, judged every window": 1, "Plain, judged daily": DAY_MS // self._farm.window_ms}
        for name, verdicts in plain_verdicts(farm, start, times).items():
            for method, stride in strides.items():
                alarms[method, name] = intervals(times[::stride], verdicts[::stride], end)
        return alarms

    def _chart_alarms(self, name: str, series: Series) -> Alarms:
        times = series.known[np.array(series.segment_ends()) - 1]
        return {
            (method, name): intervals(times[-len(verdicts) :], verdicts, self._farm.period[1])
            for chart in self.charts[name]
            for method, verdicts in chart.verdicts(series).items()
        }


def _charts(series: Series, baseline_end: int) -> list[PaperChart | LimitChart]:
    baseline = len(series.until(baseline_end))
    return [
        PaperChart("Paper, 1,000 points", series, REFERENCE_POINTS),
        PaperChart("Paper, a year", series, baseline),
        LimitChart("LWZ", series, baseline, lwz),
        LimitChart("GPR-T²", series, baseline, gpr_t2),
        LimitChart("LLR", series, baseline, llr),
    ]


def score(rivals: Rivals, farm: Farm) -> dict[str, Cases]:
    """By method, pooled over turbines and periods."""
    runs: list[tuple[str, Fault | None]] = [("untouched", None)]
    for case, periods in farm.fault_periods.items():
        faults = [Fault(case.kind, case.percent / 100, name, *period) for period in periods for name in farm.usable]
        runs += [(f"{case.kind}:{case.percent:g}", fault) for fault in faults]
    own, others = defaultdict[tuple[str, str], Score](Score), defaultdict[tuple[str, str], Score](Score)
    for label, fault in runs:
        for (method, name), alarms in rivals.alarms(fault).items():
            if fault and fault.turbine != name:
                others[method, label].add(alarms, [], farm.period)
            else:
                own[method, label].add(alarms, [(fault.start, fault.end)] if fault else [], farm.period)
    results: dict[str, Cases] = {}
    for (method, label), pooled in own.items():
        others_time = others[method, label].public()["false_alarm_time"]
        results.setdefault(method, {})[label] = pooled.public() | {"others_alarm_time": others_time}
    return results


def read_ours(path: Path, farm: Farm) -> Cases:
    """The output of `turbine-monitor evaluate --json`, if it is of the same trial as the rivals'."""
    wanted = {"from": iso(farm.period[0]), "to": iso(farm.period[1]), "turbines": list(farm.usable)}
    wanted_plan = {"days": PLAN.days, "alone": False}
    try:
        result = json.loads(path.read_text())
        cases = {case["case"]: case for case in result["cases"]}
        differing = [key for key, value in (wanted | wanted_plan).items() if result[key] != value]
        counts = {case["faults"] for label, case in cases.items() if label.startswith("step:")}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} cannot be read as the output of `evaluate --json`: {error}") from None
    if counts - {PLAN.periods * len(farm.usable)}:
        differing.append("faults")
    if differing:
        raise InputError(f"{path} is of another trial than the rivals': it differs in {', '.join(differing)}")
    return cases


def tables(rivals: Rivals, farm: Farm, ours: dict[str, Cases]) -> list[str]:
    results = ours | score(rivals, farm)
    shown = [_table("Untouched", "untouched", results, _FALSE_COLUMNS)]
    for case, periods in farm.fault_periods.items():
        title = f"A loss of {case.percent:g}%, {len(periods) * len(farm.usable)} faults"
        shown.append(_table(title, f"{case.kind}:{case.percent:g}", results, _FAULT_COLUMNS))
    limits: dict[str, list[str]] = {}
    for charts in rivals.charts.values():
        for chart in charts:
            if isinstance(chart, LimitChart):
                limits.setdefault(chart.label, [chart.label]).append(f"{chart.limit:,.1f}")
    return [*shown, markdown_table("Limits from the baseline", ["Method", *farm.usable], limits.values())]


def _table(title: str, case: str, results: dict[str, Cases], columns: dict[str, tuple[str, str]]) -> str:
    rows = [
        [
            method,
            *(
                "-" if cases[case][key] is None else format(cases[case][key], spec)
                for key, (_, spec) in columns.items()
            ),
        ]
        for method, cases in results.items()
        if case in cases
    ]
    return markdown_table(title, ["Method", *(head for head, _ in columns.values())], rows)
