"""A turbine that is held back by itself: at a power limit, under a lowered rated power, or by pitch or rotor speed."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from monitor.engine.alarms.findings import Began, Finding
from monitor.engine.baseline.new_level import NewLevel
from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.engine.detectors.latch import Latch, Rule
from monitor.engine.detectors.night import Postponement, is_night, local_hour
from monitor.engine.detectors.power import (
    AT_CAP,
    CAP_MEMORY_MS,
    FAR_SHORT,
    LOWERED_TOP,
    due_kw,
    is_flat,
    lifted_above_kw,
    no_recent_power,
    power_swing,
)
from monitor.engine.detectors.top import Top, due_at_top_kw
from monitor.records import DAY_MS, Alarm, Cost, Flag, Floats, Kind, Windows, amount_text

# Before its alarm, holding back that has not been met for this long is forgotten. Tuning.
_SUSPICION_MS = DAY_MS
# Without a plateau nothing but free running in the same wind shows the end, so the alarm waits less for it. Tuning.
_HELD_BACK_MEMORY_MS = 7 * DAY_MS
# A whole season may pass with no wind that reaches the top. Physics.
_RATED_POWER_MEMORY_MS = 90 * DAY_MS
# A small drop of the top needs this many windows, however long they are. Tuning.
_RATED_POWER_WINDOWS = 6
# A lowered top is a loss of all power if so many hours at part load are short by this share of the drop. Tuning.
_PART_LOAD, _PART_LOAD_HOURS, _SHARE_OF_DROP = (0.3, 0.8), 12, 0.5

# The times are tuning. An hour of level power is no chance, while turbines pitch back for a few hours to cool.
_POWER_LIMIT = Rule(
    kind=Kind.DERATING,
    fired_by="plateau",
    summary="has been held at a power limit",
    advice="No curtailment was commanded: check temperatures, converter warnings and the power set point.",
    ended="is no longer held at a limit",
    raise_minutes=60,
    clear_minutes=20,
    cause="power_limit",
)
_RATED_POWER = replace(
    _POWER_LIMIT,
    summary="has had a lowered rated power",
    advice="Check the rated power in the controller's parameters, and the cooling of generator and converter.",
    raise_minutes=180,
    cause="rated_power",
)
_HELD_BACK = replace(
    _POWER_LIMIT,
    fired_by="held_back",
    summary="has been held back",
    advice="No curtailment was commanded: check the controller's operating mode, its set point and its temperatures.",
    ended="runs freely again",
    raise_minutes=360,
    clear_minutes=120,
    cause="held_back",
)


class _Window(NamedTuple):
    time: int
    flag: int
    power_kw: float
    due_kw: float
    others_highest_kw: float
    flat: bool
    hour: int
    night: bool


@dataclass
class Derating(Detector):
    """It judges the windows that are still `derated` once habits and the farm's curtailment have taken theirs.

    While a cap is in alarm, every window that could reach it is set aside, whatever it made.
    """

    name = "derating"

    latch: Latch = field(default_factory=Latch)
    recent_power_kw: Floats = field(default_factory=no_recent_power)
    cap_kw: float = math.nan  # NaN without a plateau
    cap_last_met: int = 0
    top: Top = field(default_factory=Top)
    held_kw: float = 0.0  # the mean power while it has been held back
    fired_by: str = _POWER_LIMIT.fired_by
    postponed: Postponement = field(default_factory=Postponement)
    postponed_cap_kw: float = math.nan
    postponed_above_kw: float = 0.0  # more than this would have shown the postponed fault
    part_load_ratios: Floats = field(default_factory=lambda: np.zeros(0))  # the latest, of power over its due

    def inspect(self, windows: Windows, context: Context) -> Report:
        swing_kw, self.recent_power_kw = power_swing(self.recent_power_kw, windows["power_kw"])
        if not context.reference:
            return Report()
        top, due = self.top.kw(context.reference), due_kw(windows, context)
        part_load = windows.flagged(Flag.OK) & (due > _PART_LOAD[0] * top) & (due < _PART_LOAD[1] * top)
        ratios = np.concatenate((self.part_load_ratios, windows["power_kw"][part_load] / due[part_load]))
        earlier, kept = len(self.part_load_ratios), round(_PART_LOAD_HOURS / context.config.window.hours)
        self.part_load_ratios = ratios[-kept:]
        if not (self.latch.bad_windows or self.postponed.began or windows.flagged(Flag.DERATED).any()):
            return Report()

        flags = windows["flag"].copy()
        findings: list[Finding] = []
        ratios_seen = earlier + np.cumsum(part_load)
        hour = local_hour(windows, context.config)
        columns = (
            *(windows["time"], windows["flag"], windows["power_kw"], due, windows["others_highest_kw"]),
            *(is_flat(swing_kw, windows["power_kw"], top), hour, is_night(hour)),
        )
        for row, values in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
            if values[1] != Flag.DERATED and not (self.latch.bad_windows or self.postponed.began):
                continue
            window = _Window(*values)
            if self.latch.bad_windows and window.time - self.cap_last_met > self._memory_ms(top):
                findings += self._forget_cap(window.time, "has not been seen held back for a long time")
            if window.flag == Flag.DERATED and self._is_held(window, top, context):
                rule = self._rule(window, top, ratios[: ratios_seen[row]][-kept:], context)
                findings += self._count_held(window, windows, row, rule, top, context)
            else:
                findings += self._count_other(window, windows, row, top, context)
            if window.flag == Flag.OK and self._could_reach_cap(window, top):
                flags[row] = Flag.DERATED
        return Report(findings, flags)

    def learn(self, history: Windows, context: Context, *, maturity: float, settled: bool) -> None:
        self.top.learn(history, settled=settled)

    def forget(self, time: int, reason: str) -> Report:
        self.top = Top()
        self.part_load_ratios = np.zeros(0)
        report = Report(self._forget_cap(time, reason))
        self.postponed = Postponement()
        return report

    @classmethod
    def can_accept(cls, alarm: Alarm) -> bool:
        return alarm.fired_by == _POWER_LIMIT.fired_by

    def accept(self, alarm: Alarm, time: int, context: Context) -> Report | None:
        """The cap becomes the turbine's top."""
        if math.isnan(self.cap_kw):
            return None
        level = NewLevel(since=time, cap_kw=self.cap_kw)
        self.latch, self.postponed, self.cap_kw = Latch(), Postponement(), math.nan
        return Report(new_level=level)

    def ongoing_costs(self) -> dict[str, Cost]:
        return self.latch.ongoing_costs(self.fired_by)

    def _could_reach_cap(self, window: _Window, top: float) -> bool:
        """A cap that is in alarm; or, at night, one that may be a new habit."""
        if self.latch.raised:
            cap_kw = self.cap_kw
        elif self.postponed.began and window.night:
            cap_kw = self.postponed_cap_kw
        else:
            return False
        return window.due_kw > cap_kw and window.power_kw <= lifted_above_kw(cap_kw, top)

    def _is_held(self, window: _Window, top: float, context: Context) -> bool:
        """Whether it costs power: a pitch that is a little off is no derating. A plateau sets the cap."""
        if window.power_kw >= LOWERED_TOP * top:
            return False
        if window.power_kw < FAR_SHORT * window.due_kw:
            costly = True
        else:
            no_known_loss = context.known_ratio >= 1
            short = window.due_kw > window.power_kw + AT_CAP * top
            if window.flat and context.reference:
                short = short or window.due_kw > due_at_top_kw(context.reference)
            reveals_top = window.flat and window.due_kw > FAR_SHORT * top
            costly = no_known_loss and short and (reveals_top or abs(window.power_kw - self.cap_kw) < AT_CAP * top)
        if costly and window.flat:
            new_top = window.power_kw > FAR_SHORT * top and not self.cap_kw > FAR_SHORT * top
            if new_top and not self.latch.raised:  # what held it back before is no evidence of this
                self.latch = Latch()
            self.cap_kw = window.power_kw
        elif costly and window.power_kw > lifted_above_kw(self.cap_kw, top):
            self.cap_kw = math.nan
        return costly

    def _rule(self, window: _Window, top: float, part_load_ratios: Floats, context: Context) -> Rule:
        if not abs(window.power_kw - self.cap_kw) < AT_CAP * top:
            return _HELD_BACK
        if self.cap_kw > FAR_SHORT * top:
            loses_all_over = len(part_load_ratios) > 0 and (
                1 - part_load_ratios.mean() > _SHARE_OF_DROP * (1 - self.cap_kw / top)
            )
            minutes = max(_RATED_POWER.raise_minutes, _RATED_POWER_WINDOWS * context.config.window.minutes)
            return replace(_RATED_POWER, raise_minutes=math.inf if loses_all_over else minutes)
        # Until another turbine makes more, this may be the first to meet a limit that the whole farm has.
        if window.others_highest_kw <= lifted_above_kw(self.cap_kw, top):
            return replace(_POWER_LIMIT, raise_minutes=_HELD_BACK.raise_minutes)
        return _POWER_LIMIT

    def _count_held(
        self, window: _Window, windows: Windows, row: int, rule: Rule, top: float, context: Context
    ) -> list[Finding]:
        self.cap_last_met = window.time
        began = self.latch.count_bad(windows, row, rule, context.config)
        self.held_kw += (window.power_kw - self.held_kw) / self.latch.bad_windows
        if began:
            self.fired_by = began.fired_by
            self.postponed_cap_kw, self.postponed_above_kw = self.cap_kw, self._free_above_kw(top)
            began = self._with_evidence(began, window, top, context)
        # By day, a window that meets last night's cap may do so by chance.
        like_a_habit = window.night or not (window.flat or rule.cause == _HELD_BACK.cause)
        return self.postponed.after_bad(began, windows, row, window.hour, context.config, like_a_habit=like_a_habit)

    def _count_other(self, window: _Window, windows: Windows, row: int, top: float, context: Context) -> list[Finding]:
        findings: list[Finding] = []
        if window.flag == Flag.CURTAILED:
            if not self.latch.raised or self.postponed.is_withheld:
                self._forget_cap(window.time, "has since been curtailed")
            self.postponed.after_curtailed(window.hour)
        elif window.power_kw > self.postponed_above_kw:
            findings += self.postponed.after_free(windows, row, window.hour, context.config, of_stop=False)
        has_cap = not math.isnan(self.cap_kw)
        could_show = window.flag in (Flag.OK, Flag.OUTLIER) or (
            has_cap and window.flag in (Flag.DERATED, Flag.CURTAILED)
        )
        if self.latch.bad_windows and could_show and window.power_kw > self._free_above_kw(top):
            rule = replace(_POWER_LIMIT if has_cap else _HELD_BACK, fired_by=self.fired_by)
            findings += self.postponed.after_good(self.latch.count_good(windows, row, rule, context.config))
            if not self.latch.bad_windows:
                self.cap_kw = math.nan
        return findings

    def _free_above_kw(self, top: float) -> float:
        return self.held_kw if math.isnan(self.cap_kw) else lifted_above_kw(self.cap_kw, top)

    def _memory_ms(self, top: float) -> int:
        """How long holding back is remembered without being met."""
        if math.isnan(self.cap_kw):
            return _HELD_BACK_MEMORY_MS if self.latch.raised else _SUSPICION_MS
        if self.cap_kw > FAR_SHORT * top:
            return _RATED_POWER_MEMORY_MS
        return CAP_MEMORY_MS if self.latch.raised else _SUSPICION_MS

    def _forget_cap(self, time: int, reason: str) -> list[Finding]:
        self.cap_kw = math.nan
        ended = self.latch.release(replace(_POWER_LIMIT, fired_by=self.fired_by), time, reason)
        return self.postponed.after_good(ended[0] if ended else None)

    def _with_evidence(self, began: Began, window: _Window, top: float, context: Context) -> Began:
        hours = self.latch.bad_windows * context.config.window.hours
        due = amount_text(self.latch.expected_kwh / hours)
        made = f"it made {amount_text(self.held_kw)} kW where the wind would give {due} kW"
        alone = "" if math.isnan(window.others_highest_kw) else " The farm was not held back."
        if began.cause == _HELD_BACK.cause:
            evidence = f"For {hours:.1f} h its pitch or rotor speed was off its usual curve, and {made}.{alone}"
            return replace(began, evidence=evidence)
        level = f"Its power stayed level, {1 - self.cap_kw / top:.0%} under its usual top of {amount_text(top)} kW"
        evidence = f"{level}: for {hours:.1f} h {made}.{alone}"
        return replace(began, summary=f"{began.summary} of {amount_text(self.cap_kw)} kW", evidence=evidence)
