"""One event for what many turbines share: a grid outage, a dead link, curtailment or icing."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from monitor.config import Config
from monitor.engine.alarms.life_cycle import Span
from monitor.engine.windows.local_time import local_text
from monitor.records import HOUR_MS, Alarm, Kind, iso

# More than half of a small farm share an event; on a large one, as many as hang on a short feeder. Tuning.
_FEEDER_TURBINES = 5
# Fewer than this share nothing.
_FEWEST = 2
# A stop or a limit shows only when the wind reaches it, so what takes most of a farm may begin this far apart. Tuning.
_FARM_WIDE_GAP_MS = 12 * HOUR_MS


@dataclass(frozen=True)
class _Sort:
    alarm_kind: Kind
    longest_gap_ms: int  # between one turbine's onset and the next one's. Tuning: a switch is sudden, and ice is not.
    summary: str
    advice: str
    ended: str


SORTS = {
    "grid_outage": _Sort(
        Kind.STOPPED,
        HOUR_MS,
        "have stood still together",
        "Check the grid connection, the substation, and whether the dispatcher has ordered a stop.",
        "The shared stop is over",
    ),
    "dead_link": _Sort(
        Kind.NO_DATA,
        HOUR_MS,
        "have sent no data",
        "Check the SCADA link, the gateway and their power supply.",
        "The link is back",
    ),
    "curtailment": _Sort(
        Kind.DERATING,
        2 * HOUR_MS,
        "have been held back together",
        "If nobody has ordered it, check the park controller's set point.",
        "The curtailment is over",
    ),
    "icing": _Sort(
        Kind.ICING,
        _FARM_WIDE_GAP_MS,
        "have been iced",
        "Check the blades for ice before anyone goes near.",
        "The shared icing is over",
    ),
}
_SORT_OF_ALARM = {sort.alarm_kind: kind for kind, sort in SORTS.items()}


@dataclass(frozen=True)
class Affected:
    """One turbine's part in what may be a shared event. Curtailment has no alarm, and so no `alarm_id`."""

    kind: str  # a key of `SORTS`
    turbine: str
    onset: int
    time: int  # when it could first be known
    lost_kwh: float | None = None
    alarm_id: str | None = None


@dataclass(frozen=True, kw_only=True)
class SharedEvent:
    """`alarm_ids` are the turbines' own alarms that it stands for. `lost_kwh` is the sum of those that are known."""

    id: str
    farm: str
    kind: str  # a key of `SORTS`
    state: str = "raised"
    time: int
    onset: int
    turbines: tuple[str, ...]
    alarm_ids: tuple[str, ...]
    message: str
    lost_kwh: float | None
    revision: int = 0  # how often more turbines have joined it since it was first published

    def includes(self, one: Affected) -> bool:
        """A turbine's next alarm is no part of it."""
        return one.alarm_id in self.alarm_ids if one.alarm_id else one.turbine in self.turbines

    @property
    def alarm_kind(self) -> Kind:
        """The kind of the single alarms that it stands for."""
        return SORTS[self.kind].alarm_kind

    def public(self) -> dict[str, Any]:
        """As it appears on MQTT and in the JSON API."""
        lists = {"turbines": list(self.turbines), "alarm_ids": list(self.alarm_ids)}
        times = {"time": iso(self.time), "onset": iso(self.onset)}
        return vars(self) | lists | times | {"alarm_kind": str(self.alarm_kind)}


def affected_by(alarm: Alarm, lost_kwh: float | None) -> list[Affected]:
    """None or one: a slow loss, a sensor's fault and a change of habit are each turbine's own."""
    if alarm.kind not in _SORT_OF_ALARM or alarm.cause == "habit":
        return []
    return [Affected(_SORT_OF_ALARM[alarm.kind], alarm.turbine, alarm.onset, alarm.time, lost_kwh, alarm.id)]


def standing_events(
    affected: Iterable[Affected], farm_size: int, config: Config, before: Sequence[SharedEvent] = ()
) -> list[SharedEvent]:
    """At most one of each kind. One that stood `before` keeps its id and onset while enough of its turbines are in it.

    The last few that do not come back have faults of their own.
    """
    enough = min(_most_of(farm_size), _FEEDER_TURBINES)
    affected = list(affected)
    events = []
    for kind in SORTS:
        of_kind = [one for one in affected if one.kind == kind]
        members = [one for group in _groups(of_kind, farm_size) for one in group]
        earlier = next((event for event in before if event.kind == kind), None)
        still = [one for one in of_kind if earlier and earlier.includes(one)]
        if _size(still) >= enough:
            members = list(dict.fromkeys(members + still))
        elif set(still).isdisjoint(members):
            earlier = None
        if members:
            events.append(_event(members, farm_size, config, earlier))
    return events


def past_events(spans: Iterable[Span], farm_size: int, config: Config) -> list[SharedEvent]:
    """The events in a history of alarms, by onset. One is `cleared`, at that `time`, once all of its alarms are."""
    by_id = {span.raised.id: span for span in spans}
    affected = [one for span in by_id.values() for one in affected_by(span.raised, span.latest.cost.lost_kwh)]
    events = []
    for kind in SORTS:
        for group in _groups([one for one in affected if one.kind == kind], farm_size):
            event = _event(group, farm_size, config, None)
            ends = [by_id[alarm_id].cleared for alarm_id in event.alarm_ids]
            events.append(cleared(event, max(end.time for end in ends if end), config) if all(ends) else event)
    return sorted(events, key=lambda event: event.onset)


def cleared(event: SharedEvent, time: int, config: Config) -> SharedEvent:
    """The same event, ended at `time`."""
    began = local_text(event.onset, config.farm.timezone)
    message = f"{SORTS[event.kind].ended}; it began about {began}, and took {len(event.turbines)} turbines."
    return replace(event, state="cleared", time=max(time, event.time), message=message)


def _most_of(farm_size: int) -> int:
    return max(farm_size // 2 + 1, _FEWEST)


def _groups(affected: list[Affected], farm_size: int) -> list[list[Affected]]:
    """Those that began together, and are enough to be no coincidence. All are of one kind."""
    most = _most_of(farm_size)
    groups = []
    for loose in _runs(affected, _FARM_WIDE_GAP_MS):
        tight = _runs(loose, SORTS[loose[0].kind].longest_gap_ms)
        sudden = [run for run in tight if _size(run) >= min(most, _FEEDER_TURBINES)]
        # A turbine that was down before a sudden event has a fault of its own.
        since = [one for one in loose if not sudden or one.onset >= sudden[0][0].onset]
        groups += [since] if _size(since) >= most else sudden
    return groups


def _runs(affected: list[Affected], longest_gap_ms: int) -> list[list[Affected]]:
    runs: list[list[Affected]] = []
    for one in sorted(affected, key=lambda one: (one.onset, one.turbine)):
        if not runs or one.onset - runs[-1][-1].onset > longest_gap_ms:
            runs.append([])
        runs[-1].append(one)
    return runs


def _size(group: list[Affected]) -> int:
    return len({one.turbine for one in group})


def _event(members: list[Affected], farm_size: int, config: Config, earlier: SharedEvent | None) -> SharedEvent:
    kind, farm = members[0].kind, config.farm.name
    onset = earlier.onset if earlier else min(one.onset for one in members)
    time = earlier.time if earlier else max(one.time for one in members)
    identity = "\0".join((farm, kind, str(onset), str(time)))
    known_kwh = [one.lost_kwh for one in members if one.lost_kwh is not None]
    sort, since = SORTS[kind], local_text(onset, config.farm.timezone)
    return SharedEvent(
        id=earlier.id if earlier else hashlib.sha256(identity.encode()).hexdigest()[:16],
        farm=farm,
        kind=kind,
        time=time,
        onset=onset,
        turbines=tuple(sorted({one.turbine for one in members})),
        alarm_ids=tuple(sorted(one.alarm_id for one in members if one.alarm_id)),
        message=f"{_size(members)} of {farm_size} turbines {sort.summary} since {since}. {sort.advice}",
        lost_kwh=sum(known_kwh) if known_kwh else None,
    )
