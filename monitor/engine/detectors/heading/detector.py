"""Raises `heading_shift` once the steps that the farm's daily round has found amount to a lasting one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from monitor.engine.alarms.findings import Began, Ended, Finding
from monitor.engine.detectors.contract import NO_CONCERN, Assessment, Context, Detector, Report
from monitor.engine.detectors.heading import wording
from monitor.engine.detectors.heading.power import DailyPower, PowerChange
from monitor.engine.heading.record import Step, total_deg
from monitor.engine.heading.steps import LEAST_STEP_DEG, SPELL_DAYS
from monitor.records import DAY_MS, NEVER, Alarm, Kind, Windows

# All of these are tuning. A shift lasts once it has stood for a spell of weather, and this many days at one level.
_LEVEL_DAYS = 4
# A little over the least step that is found, since what only just passes a limit is mostly measured too large.
_LEAST_SHIFT_DEG = 6.0
# Some encoders jump back and forth for days at a time. After this many recent steps, a level must stand this long.
_RESTLESS_STEPS, _RESTLESS_DAYS = 3, 21
# A level has settled this long after its step, by when a loss would have been found. A notice stands at least a week.
_SETTLED_MS, _LEAST_NOTICE_MS = 28 * DAY_MS, 7 * DAY_MS
# A step of longer ago is no news.
_STALE_MS = 60 * DAY_MS


@dataclass
class HeadingShift(Detector):
    """One alarm covers all the steps from the first until the level has settled."""

    name = "heading_shift"
    final_rules = frozenset({wording.FIRED_BY})

    power: DailyPower = field(default_factory=DailyPower)
    day: int = -1  # on which it last looked at the steps
    dealt_with: int = NEVER  # steps up to this time
    raised_at: int | None = None
    run: list[Step] = field(default_factory=list)  # the steps of the standing alarm
    told_until: int = NEVER  # those up to this time have been published
    shift: Step | None = None  # the latest to be raised, unless it was undone or dismissed

    def inspect(self, windows: Windows, context: Context) -> Report:
        report = Report()
        if context.heading and context.reference:
            first = int(windows["time"][0])
            if first // DAY_MS > self.day:
                self.day = first // DAY_MS
                report.findings += self._review(context.heading.steps, first + context.config.window.ms, context)
            self.power.add(windows, context.reference.rated_kw)
        return report

    def learn(self, history: Windows, context: Context, *, maturity: float, settled: bool) -> None:
        """A first model takes the power that it is to go by, and the steps that have settled, as the baseline's."""
        if self.day >= 0 or not (context.heading and context.reference and len(history)):
            return
        end = int(history["time"][-1])
        self.dealt_with = max((step.since for step in context.heading.steps if step.days >= SPELL_DAYS), default=NEVER)
        self.power = DailyPower()
        self.power.add(history.take(history["time"] > end - _STALE_MS), context.reference.rated_kw)

    def forget(self, time: int, reason: str) -> Report:
        standing = self.raised_at is not None
        vars(self).update(vars(HeadingShift()))
        return Report([Ended(fired_by=wording.FIRED_BY, time=time, summary=reason)] if standing else [])

    def dismiss(self, rules: set[str], time: int, context: Context) -> None:
        if wording.FIRED_BY in rules:
            self._close(context)
            self.shift = None

    @classmethod
    def can_accept(cls, alarm: Alarm) -> bool:
        return alarm.kind == Kind.HEADING_SHIFT

    def accept(self, alarm: Alarm, time: int, context: Context) -> Report | None:
        """The new level is already the one that further steps are measured from."""
        self._close(context)
        return Report()

    def assess(self, context: Context) -> Assessment:
        return Assessment(heading_shift=self.shift) if self.shift else NO_CONCERN

    def _review(self, steps: Sequence[Step], time: int, context: Context) -> list[Finding]:
        new = [step for step in steps if step.since > self.dealt_with]
        if self.shift and self.raised_at is not None:
            return self._review_standing(self.shift, new, time - self.raised_at, time, context)
        for of_vane in (False, True):
            run = [step for step in new if step.of_vane == of_vane and step.since > time - _STALE_MS]
            if not run or run[-1].days < _LEVEL_DAYS:
                continue
            if _is_undone(run):
                if len(run) == len(new):
                    self.dealt_with = run[-1].since
            elif _lasts(run, recent_steps=sum(step.of_vane == of_vane for step in steps)):
                self.raised_at, self.run = time, run
                return [self._tell(run, time, context)]
        return []

    def _tell(self, steps: Sequence[Step], time: int, context: Context) -> Began:
        self.shift = shift = _as_one(steps)
        self.told_until = steps[-1].since
        power = self.power.change(shift.since)
        return wording.began(shift, power, time, fell=shift.goes_with(context.loss_since) or _fell(shift, power))

    def _review_standing(self, shift: Step, new: list[Step], age_ms: int, time: int, context: Context) -> list[Finding]:
        """It stands for as long as a loss that came with it does, and is published again for a further shift."""
        start = self.run[0].since if self.run else shift.since
        # Steps that have gone out of view stay as they were last measured.
        in_view = [step for step in new if step.of_vane == shift.of_vane and step.since >= start]
        self.run = run = [step for step in self.run if not in_view or step.since < in_view[0].since] + in_view
        last = max((step.since for step in new), default=shift.since)
        further = [step for step in run if step.since > self.told_until]
        what = "vane" if shift.of_vane else "heading"
        if len(run) > 1 and run[-1].days >= _LEVEL_DAYS and _is_undone(run):
            summary = f"has its {what} back where it was"
            self.shift = None
        elif further and further[-1].days >= _LEVEL_DAYS and _lasts(further, recent_steps=len(run)):
            if shift.goes_with(context.loss_since):  # the loss keeps its onset
                further = [step for step in run if step.since >= shift.since]
            self.raised_at = time
            return [wording.moved_again(self._tell(further, time, context), run)]
        elif time - last >= _SETTLED_MS and age_ms >= _LEAST_NOTICE_MS and not shift.goes_with(context.loss_since):
            power = self.power.change(shift.since)
            said = wording.power_in_words(power, fell=_fell(shift, power))
            whence = "from where it was" if shift.is_own else "against its neighbours'"
            summary = f"has its {what} settled {total_deg(run):+.0f}° {whence}, and its power {said}"
        else:
            return []
        self._close(context)
        return [Ended(fired_by=wording.FIRED_BY, time=time, summary=summary)]

    def _close(self, context: Context) -> None:
        self.raised_at, self.run = None, []
        steps = context.heading.steps if context.heading else ()
        self.dealt_with = max([self.dealt_with, *(step.since for step in steps)])


def _as_one(run: Sequence[Step]) -> Step:
    return replace(run[-1], since=run[0].since, size_deg=total_deg(run), is_own=all(step.is_own for step in run))


def _fell(shift: Step, power: PowerChange | None) -> bool:
    return shift.could_be_yaw and power is not None and power.fell


def _is_undone(run: Sequence[Step]) -> bool:
    return abs(total_deg(run)) < LEAST_STEP_DEG


def _lasts(run: Sequence[Step], recent_steps: int) -> bool:
    if abs(total_deg(run)) < _LEAST_SHIFT_DEG:
        return False
    earlier = recent_steps - len(run)
    if len(run) >= _RESTLESS_STEPS or earlier >= _RESTLESS_STEPS:
        return run[-1].days >= _RESTLESS_DAYS
    return sum(step.days for step in run) >= SPELL_DAYS
