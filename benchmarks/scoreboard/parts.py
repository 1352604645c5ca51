"""The board's rows, part by part: on which farms, with which injected faults, and what is measured."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import combinations
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from benchmarks.scoreboard import farms
from benchmarks.scoreboard.farms import SWAP_MS, Farm
from benchmarks.scoreboard.replays import LISTED_KINDS, Replay
from monitor.errors import InputError
from monitor.records import DAY_MS, Alarm, Kind, to_ms
from monitor.studies.evaluate.faults import Fault
from monitor.studies.evaluate.study import (
    Case,
    Plan,
    case_score,
    fault_periods,
    fault_runs,
    scored_period,
    usual_together,
)

Figures = dict[str, Any]

# Against its own binned curve, less the other three's median, R80711 is about 2% short up to this day and 2% over
# from it. With 2015 as the baseline, 2014 therefore begins with a real loss, which ends here.
STEPPED_TURBINE = "R80711"
REAL_STEP_MS = to_ms(datetime(2014, 10, 11, tzinfo=UTC))
# The lone turbine's power dips for this one day. An alarm that is open within a week of it is taken for the dip's.
DIP_MS = to_ms(datetime(2017, 4, 28, tzinfo=UTC))
_DIP_ALARM_WITHIN_MS = 7 * DAY_MS
_GAIN = Case("gain", 5)
# A run of the large farm is dear, and this many already hold a dozen faults.
_QUICK_LARGE_RUNS = 2


class Run(NamedTuple):
    """A run with injected faults, and its alarms."""

    replay: Replay
    faults: Sequence[Fault]
    alarms: list[Alarm]


def _no_faults(farm: Farm, quick: bool) -> list[list[Fault]]:
    return []


@dataclass(frozen=True)
class Part:
    name: str
    farms: Callable[[Path], list[Farm]]
    measure: Callable[[Sequence[Replay], Sequence[Run]], Figures]
    faults: Callable[[Farm, bool], list[list[Fault]]] = _no_faults
    to_the_end: bool = True  # whether its runs go on after their faults, as precision and F1 need


@dataclass(frozen=True)
class Trial:
    """A case as `evaluate` runs it. `figures` are keys of its result."""

    case: Case
    figures: Sequence[str] = ("f1", "found", "faults", "days_to_raise", "days_to_clear", "others_alarm_time", "causes")
    periods: int = 3
    turbines: Sequence[str] = ()

    def faults(self, farm: Farm, quick: bool) -> list[list[Fault]]:
        plan = Plan([self.case], periods=1 if quick else self.periods)
        periods = fault_periods(self.case, plan, farm.samples, farm.config)
        turbines = self.turbines or farm.turbines
        together = usual_together(len(farm.turbines))
        if together == 1:
            return fault_runs(self.case, periods, turbines, together)
        # On a large farm each turbine has the fault once, and the runs take the periods in turn.
        by_period = [fault_runs(self.case, [period], turbines, together) for period in periods]
        runs = [by_period[index % len(periods)][index] for index in range(len(by_period[0]))]
        return runs[:: len(runs) // _QUICK_LARGE_RUNS] if quick else runs

    def measure(self, replays: Sequence[Replay], runs: Sequence[Run]) -> Figures:
        result = _pooled(self.case, runs)
        return {key: result[key] for key in self.figures}

    def part(self, name: str, load: Callable[[Path], list[Farm]]) -> Part:
        return Part(name, load, self.measure, self.faults, to_the_end="f1" in self.figures)


def untouched(replays: Sequence[Replay], runs: Sequence[Run]) -> Figures:
    """The time in each kind of alarm, and their number. Several farms are turbines that were each run alone."""
    figures: Figures = {}
    for kind in LISTED_KINDS:
        figures[f"{kind}_time"] = mean(replay.time_in(replay.of_kind(kind)) for replay in replays)
        figures[f"{kind}_alarms"] = sum(len(replay.of_kind(kind)) for replay in replays)
    return figures


def witnessed(replays: Sequence[Replay], runs: Sequence[Run]) -> Figures:
    """As `untouched`, and the alarms that the neighbours do not bear out, or that they cannot check."""
    (replay,) = replays
    figures = untouched(replays, runs)
    for label, kind in (("unsupported", Kind.UNDERPERFORMANCE), ("unconfirmed_sensor_fault", Kind.SENSOR_FAULT)):
        doubtful = [episode for episode in replay.of_kind(kind) if not episode.supported]
        figures[f"{label}_time"] = replay.time_in(doubtful)
        figures[f"{label}_alarms"] = len(doubtful)
    return figures


def real_loss(replays: Sequence[Replay], runs: Sequence[Run]) -> Figures:
    """The swapped years' real loss lasts from the end of the baseline to the real step."""
    (replay,) = replays
    start, step = replay.untouched.period[0], REAL_STEP_MS + SWAP_MS
    losses = replay.of_kind(Kind.UNDERPERFORMANCE)
    hits = [one for one in losses if one.turbine == STEPPED_TURBINE and one.raised < step]
    caught_ms = sum(min(one.end, step) - max(one.raised, start) for one in hits)
    others = [name for name in replay.farm.turbines if name != STEPPED_TURBINE]
    return {
        "days_to_raise": _days(hits[0].raised - start) if hits else None,
        "recall": caught_ms / (step - start),
        "days_from_step_to_clear": _days(hits[-1].end - step) if hits and hits[-1].is_cleared else None,
        "loss_pct": hits[-1].loss_pct if hits else None,
        "others_alarm_time": replay.time_in(losses, others),
    }


def dip(replays: Sequence[Replay], runs: Sequence[Run]) -> Figures:
    """As `untouched`, and the alarm of the dip that stays open longest."""
    (replay,) = replays
    figures = untouched(replays, runs)
    hits = [one for one in replay.episodes if one.raised < DIP_MS + _DIP_ALARM_WITHIN_MS and one.end > DIP_MS]
    if not hits:
        return figures | {"dip_alarm": None}
    last = max(hits, key=lambda episode: episode.end)
    days = _days(last.end - DIP_MS) if last.is_cleared else None
    return figures | {"dip_alarm": str(last.kind), "days_from_dip_to_clear": days, "dip_loss_pct": last.loss_pct}


def gaining_pairs(farm: Farm, quick: bool) -> list[list[Fault]]:
    """Each pair gains for all the scored time but its first day, which lets the runs share the baseline's fit."""
    start, end = scored_period(farm.samples, farm.config)
    pairs = list(combinations(farm.turbines, 2))
    chosen = [pairs[0], pairs[-1]] if quick else pairs
    return [[Fault(_GAIN.kind, _GAIN.percent / 100, name, start + DAY_MS, end) for name in pair] for pair in chosen]


def others_in_alarm(replays: Sequence[Replay], runs: Sequence[Run]) -> Figures:
    result = _pooled(_GAIN, runs)
    return {
        "others_alarm_time": result["others_alarm_time"],
        "worst_pair_time": max(_pooled(_GAIN, [run])["others_alarm_time"] for run in runs),
        "untouched_alarm_time": result["untouched_alarm_time"],
    }


def _pooled(case: Case, runs: Sequence[Run]) -> Figures:
    score = case_score(case)
    for run in runs:
        score.add(run.faults, run.alarms, run.replay.untouched, run.replay.untouched.period)
    return score.public()


def _days(duration_ms: int) -> float:
    return round(duration_ms / DAY_MS, 1)


_FINDING = ("found", "faults", "days_to_raise", "recall", "causes")
_SILENCE = ("false_alarm_time", "untouched_alarm_time")
_STEP_10 = Trial(Case("step", 10))

PARTS = (
    Part("sdwpf:untouched", farms.sdwpf, witnessed),
    Trial(Case("wear", 10)).part("sdwpf:wear10", farms.sdwpf),
    Part("lhb:untouched", farms.lhb, untouched),
    _STEP_10.part("lhb:step10", farms.lhb),
    Trial(Case("step", 5)).part("lhb:step5", farms.lhb),
    Trial(Case("step", 3)).part("lhb:step3", farms.lhb),
    Trial(Case("farm", 10)).part("lhb:farm10", farms.lhb),
    Trial(Case("ramp", 10)).part("lhb:ramp10", farms.lhb),
    Trial(Case("anemometer", 10)).part("lhb:anemometer10", farms.lhb),
    Part("swapped", farms.swapped, real_loss),
    Part("gain", farms.lhb, others_in_alarm, gaining_pairs),
    Part("alone:untouched", farms.alone, untouched),
    _STEP_10.part("alone:step10", farms.alone),
    Part("alone:bare:untouched", farms.bare, untouched),
    _STEP_10.part("alone:bare:step10", farms.bare),
    Part("kelmarsh:untouched", farms.kelmarsh, untouched),
    Trial(Case("step", 10), periods=2, turbines=("Kelmarsh_1", "Kelmarsh_4")).part("kelmarsh:step10", farms.kelmarsh),
    Part("lone", farms.lone, dip),
    Trial(Case("pitch", 3), _FINDING).part("pitch", farms.lhb),
    Trial(Case("curtailment", 30), _SILENCE).part("curtailment", farms.lhb),
    Trial(Case("rated", 5), _FINDING).part("rated", farms.lhb),
)


def select(names: Sequence[str]) -> list[Part]:
    """A name is a part's, or a row's for all its parts. `untouched` is every part that injects nothing."""
    chosen = set()
    for name in names:
        if name == "untouched":
            matches = [part for part in PARTS if part.faults is _no_faults]
        else:
            matches = [part for part in PARTS if f"{part.name}:".startswith(f"{name}:")]
        if not matches:
            raise InputError(f"there is no row {name!r}; there are {', '.join(part.name for part in PARTS)}")
        chosen |= {part.name for part in matches}
    return [part for part in PARTS if part.name in chosen or not names]
