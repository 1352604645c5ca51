"""How well the real engine finds faults that are injected into a user's own data."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from monitor.config import Config
from monitor.engine.alarms.life_cycle import spans
from monitor.engine.engine import Engine
from monitor.engine.fits import Mapper
from monitor.engine.state import MemoryStore
from monitor.errors import InputError
from monitor.inputs.files import Recording
from monitor.records import DAY_MS, Alarm, Kind, Samples, check_turbines, iso
from monitor.studies.evaluate.faults import FARM_WIDE, FAULT_ALARMS, HARMLESS_ALARMS, IN_KELVIN, KINDS, TURNS, Fault
from monitor.studies.evaluate.known_events import read_known_events, score_known_events
from monitor.studies.evaluate.scoring import Interval, Score, alarm_intervals, length

_CHUNK = 50_000
# On a large farm one turbine in this many takes the fault in each run, which leaves most of its neighbours healthy.
_LARGE_FARM = 16
_ONE_IN = 8


@dataclass(frozen=True)
class Case:
    kind: str
    percent: float  # or kelvin

    @classmethod
    def parse(cls, text: str) -> "Case":
        kind, _, size = text.partition(":")
        try:
            percent = float(size.removesuffix("K" if kind in IN_KELVIN else "%"))
        except ValueError:
            percent = 0.0
        if kind not in KINDS or not (0 < percent < 100 or (kind == "anemometer" and -100 < percent < 0)):
            kinds = ", ".join(KINDS)
            raise InputError(
                f"--fault {text!r}: write KIND:PERCENT, such as step:10, or overheating:KELVIN; the kinds are {kinds}"
            )
        return cls(kind, percent)

    def __str__(self) -> str:
        return f"{self.kind}:{self.percent:g}"


@dataclass(frozen=True)
class Plan:
    cases: Sequence[Case]
    days: float = 90  # a ramp lasts twice as long
    periods: int = 3
    turbines: Sequence[str] = ()
    alone: bool = False
    known_events: Path | None = None
    together: int | None = None  # turbines with the fault in one run; None goes by the size of the farm


@dataclass(frozen=True)
class _Snapshot:
    """The untouched run as it stood before row `row`, so that an injected run need not repeat it."""

    row: int
    state: MemoryStore
    alarms: list[Alarm]


@dataclass(frozen=True)
class Untouched:
    alarms: list[Alarm]
    period: Interval
    snapshots: dict[int, _Snapshot]
    rated_kw: dict[str, float]


def scored_period(samples: Samples, config: Config) -> Interval:
    """From the end of the baseline; without one, from the start, when the engine is still learning."""
    start, end = int(samples.time[0]), int(samples.time[-1]) + config.window.ms
    if config.baseline.until:
        start = max(start, config.time_ms(config.baseline.until))
    if start >= end:
        raise InputError(f"the data ends on {iso(end)}, before baseline.until, so there is nothing to score")
    return start, end


def run_untouched(samples: Samples, config: Config, stops: Sequence[int], mapper: Mapper = map) -> Untouched:
    state = MemoryStore()
    engine, alarms, snapshots, row = Engine(config, state, mapper), list[Alarm](), {}, 0
    for stop in sorted(stops):
        start, row = row, int(np.searchsorted(samples.time, stop))
        alarms += _alarms(engine, samples.take(slice(start, row)))
        engine.save()
        snapshots[stop] = _Snapshot(row, state.snapshot(), list(alarms))
    alarms += _alarms(engine, samples.take(slice(row, None))) + engine.finish().alarms
    rated_kw = {one.name: one.model.reference.rated_kw for one in engine.turbines if one.model}
    return Untouched(alarms, scored_period(samples, config), snapshots, rated_kw)


def evaluate_recording(
    recording: Recording,
    config: Config,
    plan: Plan,
    mapper: Mapper = map,
    progress: Callable[[float], object] = lambda _: None,
) -> dict[str, Any]:
    """The scores of the injected cases, then those of the known events."""
    samples = Samples.concat(list(recording.batches()))
    check_turbines(plan.turbines, samples.names)
    known = read_known_events(plan.known_events, config, samples.names) if plan.known_events else {}
    result, alarms = evaluate(samples, config, plan, mapper, progress)
    result["cases"] += score_known_events(known, alarms, result["turbines"], scored_period(samples, config))
    return result


def evaluate(
    samples: Samples,
    config: Config,
    plan: Plan,
    mapper: Mapper = map,
    progress: Callable[[float], object] = lambda _: None,
) -> tuple[dict[str, Any], list[Alarm]]:
    """The scores of each case, pooled over turbines and periods, and the alarms of the untouched data.

    `progress` is told each share of the work as it is done.
    """
    turn = next((case for case in plan.cases if case.kind in TURNS), None)
    if turn and np.isnan(samples.signal("nacelle_deg")).all():
        raise InputError(f"--fault {turn}: the data has no heading to turn; name its column in columns.nacelle_deg")
    period = scored_period(samples, config)
    timing = {case: fault_periods(case, plan, samples, config) for case in plan.cases}
    stops = list({start for intervals in timing.values() for start, _ in intervals})
    targets = list(plan.turbines or sorted(samples.names))
    farms = [_only(samples, name) for name in targets] if plan.alone else [samples]
    scores = {case: case_score(case) for case in plan.cases}
    healthy, recorded, judged = Score(), list[Alarm](), list[str]()
    for farm in farms:
        untouched = run_untouched(farm, config, stops, mapper)
        recorded += untouched.alarms
        judged += untouched.rated_kw
        for name in untouched.rated_kw:
            healthy.add(alarm_intervals(untouched.alarms, name, [Kind.UNDERPERFORMANCE], period[1]), [], period)
        fitted = [name for name in targets if name in untouched.rated_kw]
        together = plan.together or usual_together(len(untouched.rated_kw))
        runs = [(case, faults) for case in timing for faults in fault_runs(case, timing[case], fitted, together)]
        jobs = [Injection.after(untouched, farm, config, faults) for _, faults in runs]
        progress(1 / len(farms) / (len(jobs) + 1))
        for (case, faults), alarms in zip(runs, mapper(Injection.run, jobs), strict=True):
            scores[case].add(faults, alarms, untouched, period)
            progress(1 / len(farms) / (len(jobs) + 1))
    if not set(judged) & set(targets):
        raise InputError(
            f"too little data: no turbine has the {config.baseline.min_windows} usable windows of a baseline"
        )
    cases = [{"case": "untouched", "injected": False, **healthy.public()}, *(one.public() for one in scores.values())]
    summary = {"farm": config.farm.name, "from": iso(period[0]), "to": iso(period[1]), "turbines": sorted(judged)}
    return summary | {"alone": plan.alone, "days": plan.days, "cases": cases}, recorded


@dataclass(frozen=True)
class Injection:
    """One run with faults of one kind and period, which takes up the untouched run where they start."""

    faults: Sequence[Fault]
    rest: Samples
    config: Config
    snapshot: _Snapshot
    rated_kw: dict[str, float]

    @classmethod
    def after(
        cls, untouched: Untouched, farm: Samples, config: Config, faults: Sequence[Fault], *, to_the_end: bool = True
    ) -> "Injection":
        """The run stops with the faults if they are harmless, as nothing later is scored, or if not `to_the_end`."""
        first = faults[0]
        snapshot = untouched.snapshots[first.start]
        goes_on = to_the_end and first.kind not in HARMLESS_ALARMS
        stop = None if goes_on else int(np.searchsorted(farm.time, first.end))
        return cls(faults, farm.take(slice(snapshot.row, stop)), config, snapshot, untouched.rated_kw)

    def run(self) -> list[Alarm]:
        samples = self.rest
        for fault in self.faults:
            # No farm-wide fault depends on the rating.
            samples = fault.apply(samples, self.rated_kw[fault.turbine] if fault.turbine else math.nan)
        engine = Engine(self.config, self.snapshot.state.snapshot())
        return self.snapshot.alarms + _alarms(engine, samples) + engine.finish().alarms


def usual_together(turbines: int) -> int:
    """How many turbines of a farm of this size take the fault in one run."""
    return round(turbines / _ONE_IN) if turbines >= _LARGE_FARM else 1


def fault_runs(case: Case, periods: Sequence[Interval], turbines: Sequence[str], together: int) -> list[list[Fault]]:
    """The faults of each run. Each turbine has one in each period, and those of a run lie far apart in `turbines`."""
    size = case.percent if case.kind in IN_KELVIN else case.percent / 100
    if case.kind in FARM_WIDE:
        return [[Fault(case.kind, size, None, *period)] for period in periods if turbines]
    runs = math.ceil(len(turbines) / together)
    return [
        [Fault(case.kind, size, name, *period) for name in turbines[first::runs]]
        for period in periods
        for first in range(runs)
    ]


def fault_periods(case: Case, plan: Plan, samples: Samples, config: Config) -> list[Interval]:
    """Periods spread evenly over the time in which there can be a model."""
    if case.kind in IN_KELVIN and not samples.watched:
        raise InputError(
            f"--fault {case} needs a temperature; name one in the config, as in `watch: {{stator: Dst_avg}}`"
        )
    start, end = scored_period(samples, config)
    # Without a year of history, leave the engine twice the least that it needs.
    start = max(start, int(samples.time[0]) + 2 * config.baseline.min_windows * config.window.ms)
    duration = round(plan.days * DAY_MS) * (2 if case.kind == "ramp" else 1)
    if duration > end - start:
        raise InputError(
            f"a {case.kind} fault of {duration / DAY_MS:g} days does not fit in the "
            f"{max(end - start, 0) / DAY_MS:.0f} days after the baseline; lower --days, or give more data"
        )
    starts = [start + (end - start - duration) * (2 * k + 1) // (2 * plan.periods) for k in range(plan.periods)]
    return [(at // config.window.ms * config.window.ms, at + duration) for at in starts]


def _alarms(engine: Engine, samples: Samples) -> list[Alarm]:
    return [alarm for chunk in samples.chunks(_CHUNK) for alarm in engine.process(chunk).alarms]


def _only(samples: Samples, name: str) -> Samples:
    return samples.take(samples.turbine == samples.names.index(name))


def case_score(case: Case) -> "FaultScore | HarmlessScore":
    return HarmlessScore(case) if case.kind in HARMLESS_ALARMS else FaultScore(case)


class FaultScore:
    """Pools the runs of a fault that should be found."""

    def __init__(self, case: Case) -> None:
        self._case, self._kind = case, FAULT_ALARMS[case.kind]
        self._own, self._others = Score(), Score()
        self._misnamed = 0
        self._estimates: dict[str, list[float]] = {"raised": [], "cleared": []}
        self._causes = Counter[str]()

    def add(self, faults: Sequence[Fault], alarms: list[Alarm], untouched: Untouched, period: Interval) -> None:
        during = (faults[0].start, faults[0].end)
        faulty = {fault.turbine for fault in faults}
        for name in untouched.rated_kw:
            losses = alarm_intervals(alarms, name, [Kind.UNDERPERFORMANCE], period[1])
            if faulty.isdisjoint((None, name)):
                self._others.add(losses, [], period)
                continue
            own = [alarm for alarm in alarms if (alarm.turbine, alarm.kind) == (name, self._kind)]
            self._own.add(alarm_intervals(own, name, [self._kind], period[1]), [during], period)
            self._misnamed += length(losses, during)
            hits = [span.raised for span in spans(own) if length([(span.raised.time, span.end)], during)]
            self._causes.update(alarm.cause for alarm in hits[:1])
            ids = {alarm.id for alarm in hits if alarm.time >= during[0]}
            for alarm in own:
                is_news = alarm.is_first_raising or alarm.state == "cleared"
                if alarm.id in ids and alarm.cost.loss_pct is not None and is_news:
                    self._estimates[alarm.state].append(alarm.cost.loss_pct)

    def public(self) -> dict[str, Any]:
        case, own = self._case, self._own
        result = {"case": str(case), "injected": True, "alarm": str(self._kind), **own.public()}
        result["others_alarm_time"] = self._others.public()["false_alarm_time"]
        for state, values in self._estimates.items():
            result[f"loss_pct_when_{state}"] = round(median(values), 1) if values else None
        found = self._causes.total()
        result["causes"] = [
            {"cause": cause, "share": round(count / found, 4)} for cause, count in self._causes.most_common()
        ]
        if self._kind != Kind.UNDERPERFORMANCE:
            result["called_underperformance"] = round(self._misnamed / own.at_fault, 4)
        if case.kind in ("ramp", "overheating_ramp"):
            duration = own.at_fault / len(own.to_raise)
            reached = [case.percent * delay / duration for delay in sorted(own.to_raise)]
            key = "ramp_k_when_raised" if case.kind in IN_KELVIN else "ramp_pct_when_raised"
            result[key] = [round(one, 1) if one < float("inf") else None for one in reached]
        return result


class HarmlessScore:
    """Pools the runs of a change that should raise nothing: the time in alarm while it lasts, with it and without.

    A gain is scored on the turbines that do not have it.
    """

    def __init__(self, case: Case) -> None:
        self._case, self._kinds = case, HARMLESS_ALARMS[case.kind]
        self._injected, self._untouched = Score(), Score()

    def add(self, faults: Sequence[Fault], alarms: list[Alarm], untouched: Untouched, period: Interval) -> None:
        during = (faults[0].start, faults[0].end)
        changed = {fault.turbine for fault in faults}
        for name in untouched.rated_kw.keys() - changed:
            self._injected.add(alarm_intervals(alarms, name, self._kinds, period[1]), [], during)
            self._untouched.add(alarm_intervals(untouched.alarms, name, self._kinds, period[1]), [], during)

    def public(self) -> dict[str, Any]:
        result = {"case": str(self._case), "injected": True, "alarm": None, **self._injected.public()}
        result["others_alarm_time"] = None if self._case.kind in FARM_WIDE else result["false_alarm_time"]
        result["untouched_alarm_time"] = self._untouched.public()["false_alarm_time"]
        return result
