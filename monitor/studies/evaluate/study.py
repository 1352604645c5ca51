"""How well the real engine finds faults that are injected into a user's own data."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from monitor.config import Config
from monitor.engine.engine import Engine
from monitor.engine.fits import Mapper
from monitor.engine.state import MemoryStore
from monitor.errors import InputError
from monitor.inputs.files import Recording
from monitor.records import DAY_MS, Alarm, Kind, Samples, check_turbines, iso
from monitor.studies.evaluate.faults import FAULT_ALARMS, Fault
from monitor.studies.evaluate.known_events import read_known_events, score_known_events
from monitor.studies.evaluate.scoring import Interval, Score, alarm_intervals, length

_CHUNK = 50_000


@dataclass(frozen=True)
class Case:
    kind: str
    percent: float

    @classmethod
    def parse(cls, text: str) -> "Case":
        kind, _, size = text.partition(":")
        try:
            percent = float(size.removesuffix("%"))
        except ValueError:
            percent = 0.0
        if kind not in FAULT_ALARMS or not (0 < percent < 100 or (kind == "anemometer" and -100 < percent < 0)):
            kinds = ", ".join(FAULT_ALARMS)
            raise InputError(f"--fault {text!r}: write KIND:PERCENT, such as step:10; the kinds are {kinds}")
        return cls(kind, percent)


@dataclass(frozen=True)
class Plan:
    cases: Sequence[Case]
    days: float = 90  # a ramp lasts twice as long
    periods: int = 3
    turbines: Sequence[str] = ()
    alone: bool = False
    known_events: Path | None = None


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
    period = scored_period(samples, config)
    timing = {case: fault_periods(case, plan, samples, config) for case in plan.cases}
    stops = list({start for intervals in timing.values() for start, _ in intervals})
    targets = list(plan.turbines or sorted(samples.names))
    farms = [_only(samples, name) for name in targets] if plan.alone else [samples]
    scores = {case: _CaseScore(case) for case in plan.cases}
    healthy, recorded, judged = Score(), list[Alarm](), list[str]()
    for farm in farms:
        untouched = run_untouched(farm, config, stops, mapper)
        recorded += untouched.alarms
        judged += untouched.rated_kw
        for name in untouched.rated_kw:
            healthy.add(alarm_intervals(untouched.alarms, name, [Kind.UNDERPERFORMANCE], period[1]), [], period)
        jobs = list(_jobs(farm, config, untouched, timing, targets))
        progress(1 / len(farms) / (len(jobs) + 1))
        for job, alarms in zip(jobs, mapper(_Injection.run, jobs), strict=True):
            scores[job.case].add(job.fault, alarms, list(untouched.rated_kw), period)
            progress(1 / len(farms) / (len(jobs) + 1))
    if not set(judged) & set(targets):
        raise InputError(
            f"too little data: no turbine has the {config.baseline.min_windows} usable windows of a baseline"
        )
    cases = [{"case": "untouched", "injected": False, **healthy.public()}, *(one.public() for one in scores.values())]
    summary = {"farm": config.farm.name, "from": iso(period[0]), "to": iso(period[1]), "turbines": sorted(judged)}
    return summary | {"alone": plan.alone, "days": plan.days, "cases": cases}, recorded


@dataclass(frozen=True)
class _Injection:
    case: Case
    fault: Fault
    rest: Samples
    config: Config
    snapshot: _Snapshot
    rated_kw: float

    def run(self) -> list[Alarm]:
        engine = Engine(self.config, self.snapshot.state.snapshot())
        found = _alarms(engine, self.fault.apply(self.rest, self.rated_kw))
        return self.snapshot.alarms + found + engine.finish().alarms


def _jobs(
    farm: Samples, config: Config, untouched: Untouched, timing: dict[Case, list[Interval]], targets: list[str]
) -> Iterator[_Injection]:
    fitted = [name for name in targets if name in untouched.rated_kw]
    for case, intervals in timing.items():
        for start, end in intervals:
            snapshot = untouched.snapshots[start]
            for name in fitted[:1] if case.kind == "farm" else fitted:
                fault = Fault(case.kind, case.percent / 100, None if case.kind == "farm" else name, start, end)
                rest = farm.take(slice(snapshot.row, None))
                yield _Injection(case, fault, rest, config, snapshot, untouched.rated_kw[name])


def fault_periods(case: Case, plan: Plan, samples: Samples, config: Config) -> list[Interval]:
    """Periods spread evenly over the time in which there can be a model."""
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


class _CaseScore:
    def __init__(self, case: Case) -> None:
        self._case, self._kind = case, FAULT_ALARMS[case.kind]
        self._own, self._others = Score(), Score()
        self._misnamed = 0
        self._estimates: dict[str, list[float]] = {"raised": [], "cleared": []}

    def add(self, fault: Fault, alarms: list[Alarm], turbines: list[str], period: Interval) -> None:
        during = (fault.start, fault.end)
        for name in turbines:
            losses = alarm_intervals(alarms, name, [Kind.UNDERPERFORMANCE], period[1])
            if fault.turbine not in (None, name):
                self._others.add(losses, [], period)
                continue
            self._own.add(alarm_intervals(alarms, name, [self._kind], period[1]), [during], period)
            self._misnamed += length(losses, during)
            ids = {a.id for a in alarms if a.state == "raised" and fault.start <= a.time < fault.end}
            for alarm in alarms:
                scored = alarm.id in ids and (alarm.turbine, alarm.kind) == (name, self._kind)
                if scored and alarm.cost.loss_pct is not None:
                    self._estimates[alarm.state].append(alarm.cost.loss_pct)

    def public(self) -> dict[str, Any]:
        case, own = self._case, self._own
        result = {"case": f"{case.kind}:{case.percent:g}", "injected": True, "alarm": str(self._kind), **own.public()}
        result["others_alarm_time"] = self._others.public()["false_alarm_time"]
        for state, values in self._estimates.items():
            result[f"loss_pct_when_{state}"] = round(median(values), 1) if values else None
        if self._kind != Kind.UNDERPERFORMANCE:
            result["called_underperformance"] = round(self._misnamed / own.at_fault, 4)
        if case.kind == "ramp":
            duration = own.at_fault / len(own.to_raise)
            reached = [case.percent * delay / duration for delay in sorted(own.to_raise)]
            result["ramp_pct_when_raised"] = [round(one, 1) if one < float("inf") else None for one in reached]
        return result
