"""When late data shows that an alarm was wrong, a further event under its id says so."""

from collections.abc import Collection
from dataclasses import replace

from monitor.engine.alarms import wording
from monitor.engine.alarms.life_cycle import Alarms, Span
from monitor.records import Alarm, Cost


def correct(published: Alarms, true: Alarms, *, since: int, final: Collection[str]) -> list[Alarm]:
    """Bring `published` into line with `true` for the alarms that stood at `since` or later, and return the events.

    Two alarms are the same one if they are of one kind and overlap. `true` knows nothing of the `final` rules,
    so what those have raised or still hold is left alone.
    """
    held = {rule: kind for rule, kind in published.holders.items() if rule in final}
    spans = published.since(since)
    fixed = [span for span in spans if span.raised.fired_by in final or _is_held(span, held.values())]
    unmatched = [span for span in spans if span not in fixed]

    events: list[Alarm] = []
    corrected: list[Span] = []
    for span in true.since(since):
        if before := next((one for one in unmatched if one.overlaps(span)), None):
            unmatched.remove(before)
            corrected.append(_revised(before, span))
            events += [corrected[-1].latest] * (corrected[-1] != before)
        elif not any(one.overlaps(span) for one in fixed):
            corrected.append(_newly_found(span, published))
            events += filter(None, (corrected[-1].raised, corrected[-1].cleared))
    withdrawn = [_withdrawn(span, merged=any(span.overlaps(one) for one in corrected)) for span in unmatched]

    earlier = [span for span in published.past if span not in spans]
    published.withdrawn += withdrawn
    published.past = [span for span in earlier + fixed + corrected if span.cleared]
    published.active = {span.raised.kind: span.raised for span in fixed + corrected if not span.cleared}
    published.holders = {rule: kind for rule, kind in (true.holders | held).items() if kind in published.active}
    return withdrawn + events + _let_go(published)


def _let_go(published: Alarms) -> list[Alarm]:
    """Clear an alarm that a final rule raised, and that only a quick one which has turned out wrong still held."""
    unheld = [alarm for kind, alarm in published.active.items() if kind not in published.holders.values()]
    return [published.clear(_withdrawn(Span(alarm), merged=False)) for alarm in unheld]


def _is_held(span: Span, kinds: Collection[str]) -> bool:
    return not span.cleared and span.raised.kind in kinds


def _revised(before: Span, true: Span) -> Span:
    """The true alarm under the published id. It is `before` itself if an operator would see no difference."""
    has_ended = true.cleared is not None and before.cleared is None
    changes = wording.changes(before.latest, true.raised if has_ended else true.latest)
    if not (changes or has_ended):
        return before
    revision = before.latest.revision + 1
    was = before.latest

    def revised(event: Alarm, time: int) -> Alarm:
        return replace(event, id=was.id, revision=revision, time=time, acknowledged=was.acknowledged, note=was.note)

    raised = revised(true.raised, before.raised.time)
    if true.cleared:
        cleared = revised(true.cleared, max(true.cleared.time, raised.time))
        return Span(raised, _corrected(cleared, changes) if changes else cleared)
    return Span(_corrected(raised, changes))


def _corrected(alarm: Alarm, changes: str) -> Alarm:
    return replace(alarm, message=f"{alarm.message} Late data has corrected this alarm: {changes}.")


def _newly_found(span: Span, published: Alarms) -> Span:
    """One that was withdrawn before comes back under the same id, so it must outrank its withdrawal."""
    revision = max((one.revision + 1 for one in published.withdrawn if one.id == span.raised.id), default=0)
    raised = replace(span.raised, revision=revision)
    return Span(raised, span.cleared and replace(span.cleared, revision=revision))


def _withdrawn(span: Span, *, merged: bool) -> Alarm:
    alarm = span.latest
    why = "it is part of another alarm" if merged else "there was no such fault"
    return replace(
        alarm,
        state="cleared",
        revision=alarm.revision + 1,
        message=f"{alarm.turbine}'s {alarm.kind} alarm is withdrawn: late data shows that {why}.",
        cost=Cost(lost_kwh=0.0),
    )
