"""What an operator can do to an alarm. Each action raises `InputError`, and changes nothing, if it cannot be done."""

from monitor.engine.alarms import decisions
from monitor.engine.detectors import DETECTORS
from monitor.engine.detectors.contract import Detector, Report
from monitor.engine.turbine import Turbine
from monitor.errors import InputError
from monitor.records import Alarm, Cost


def can_accept(alarm: Alarm) -> bool:
    """Whether it stands, and is of a level that could be the new normal."""
    return alarm.state == "raised" and any(kind.can_accept(alarm) for kind in DETECTORS)


def check(action: str, alarm: Alarm) -> None:
    """`alarm` is its latest event."""
    if alarm.closed_by == "dismiss" and action == "dismiss":
        raise InputError(f"alarm {alarm.id} has already been dismissed")
    if action == "accept" and alarm.state == "cleared":
        raise InputError(f"alarm {alarm.id} has ended, so there is no level to accept. `alarm list` shows what stands")
    if action == "accept" and not can_accept(alarm):
        raise InputError(
            f"alarm {alarm.id} ({alarm.kind}) is of no level that could be the new normal. Use `alarm dismiss` if it "
            "was false, `baseline exclude` for planned work, or `baseline reset` to learn the turbine anew"
        )


def latest(turbine: Turbine, given: Alarm) -> Alarm:
    """The alarm as it is now. It may have changed since the operator saw it as `given`."""
    alarms = turbine.state.alarms
    known = [*alarms.active.values(), *(span.latest for span in alarms.closed + alarms.past), *alarms.withdrawn]
    return max([one for one in known if one.id == given.id] + [given], key=lambda one: one.revision)


def acknowledge(turbine: Turbine, alarm: Alarm, note: str) -> Alarm:
    return turbine.state.alarms.amend(decisions.acknowledged(alarm, note))


def dismiss(turbine: Turbine, alarm: Alarm, note: str) -> Alarm:
    """A fault that shows within hours stays dismissed until it has ended. A lasting loss is looked for afresh."""
    alarms = turbine.state.alarms
    lost_kwh = cost_now(turbine, alarm).lost_kwh or 0.0
    turbine.state.lost.take_back(alarm.kind, lost_kwh)
    rules = alarms.rules_holding(alarm)
    for detector in turbine.detectors.values():
        detector.dismiss(rules, turbine.now, turbine.context())
    for rule in rules & turbine.ongoing_costs().keys():
        alarms.dismissed[rule] = alarm.kind, lost_kwh
    return _close(turbine, alarm, "dismiss", note, Cost())


def accept(turbine: Turbine, alarm: Alarm, note: str, farm: list[Turbine]) -> Alarm:
    """The loss so far stays on the books. The caller fits the turbine afterwards."""
    cost = cost_now(turbine, alarm)
    report = _accepted_by(next(one for one in turbine.detectors.values() if one.can_accept(alarm)), turbine, alarm)
    turbine.book(report)
    if level := report.new_level:
        baseline = turbine.state.baseline
        baseline.new_levels.append(level)
        baseline.stale = True
        baseline.retry_day = 0
        turbine.state.pitch_shift_deg -= level.pitch_shift_deg
        for other in farm:
            if other.state.neighbourhood:
                other.state.neighbourhood = other.state.neighbourhood.rescaled(turbine.index, level.mean_power_ratio)
    return _close(turbine, alarm, "accept", note, cost)


def close_all(turbine: Turbine, alarms: list[Alarm], action: str, note: str) -> list[Alarm]:
    """End these standing alarms. What they cost stays on the books."""
    events = []
    for alarm in alarms:
        cost = cost_now(turbine, alarm)
        for detector in turbine.detectors.values():
            detector.dismiss(turbine.state.alarms.rules_holding(alarm), turbine.now, turbine.context())
        events.append(_close(turbine, alarm, action, note, cost))
    return events


def _accepted_by(detector: Detector, turbine: Turbine, alarm: Alarm) -> Report:
    report = detector.accept(alarm, turbine.now, turbine.context())
    if report is None:
        raise InputError(
            f"alarm {alarm.id} has no steady level at present. Try again later, or use `baseline reset` to learn the "
            "turbine anew"
        )
    return report


def _close(turbine: Turbine, alarm: Alarm, action: str, note: str, cost: Cost) -> Alarm:
    event = turbine.state.alarms.close(decisions.closed(alarm, action, note, turbine.now, cost))
    turbine.state.standing = turbine.assess()
    return event


def cost_now(turbine: Turbine, alarm: Alarm) -> Cost:
    """What it has cost so far, or in all if it has ended."""
    ongoing = turbine.ongoing_costs()
    # Where two rules hold one alarm, the one that raised it counts for as long as it holds.
    rules = sorted(turbine.state.alarms.rules_holding(alarm), key=lambda rule: (rule != alarm.fired_by, rule))
    return next((ongoing[rule] for rule in rules if rule in ongoing), alarm.cost)
