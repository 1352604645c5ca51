"""What the farm's page and a replay's report open with: what needs action, the heat map and the table."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from monitor.engine.alarms.shared import SharedEvent
from monitor.engine.farm_heat.status import ComponentStatus
from monitor.engine.heat.thermometers import PROBLEMS
from monitor.engine.status import TurbineStatus
from monitor.records import Kind
from monitor.render.order import natural_key
from monitor.web.alarm_words import Told, told
from monitor.web.heat_map import HeatMap


@dataclass(frozen=True)
class Shared:
    """An event, with the alarms that it stands for."""

    event: SharedEvent
    alarms: list[Told]

    @property
    def acknowledged(self) -> bool:
        return bool(self.alarms) and all(one.alarm.acknowledged for one in self.alarms)

    @property
    def needs_action(self) -> bool:
        """Curtailment by order raises no alarm, and needs none."""
        return any(not one.alarm.acknowledged for one in self.alarms)


@dataclass(frozen=True)
class LossPeriod:
    """The time over which the turbines' losses were booked. If `began_earlier`, its first windows are gone."""

    start: int
    end: int
    began_earlier: bool = False


@dataclass(frozen=True)
class FarmSummary:
    turbines: list[TurbineStatus]  # in natural order
    shared: list[Shared]
    new: list[Told]  # of single turbines, the costliest first
    acknowledged: list[Told]
    unwatched: dict[str, list[TurbineStatus]]  # by reason, but for those whose alarm already says so
    heat_map: HeatMap | None
    period: LossPeriod | None
    of_note: list[Told] = field(default_factory=list)  # steps of a heading that have cost nothing

    @property
    def to_act_on(self) -> int:
        return len(self.new) + sum(one.needs_action for one in self.shared)

    @property
    def watched(self) -> int:
        return sum(status.watch.watched for status in self.turbines if status.baseline != "mast")

    @property
    def unwatched_components(self) -> list[tuple[str, ComponentStatus]]:
        """With their turbines' names. One that is learning, or whose turbine stands, needs nobody."""
        pairs = [(status.name, one) for status in self.turbines for one in status.components]
        return [(name, one) for name, one in pairs if one.reason in PROBLEMS]

    @property
    def size(self) -> int:
        return sum(status.baseline != "mast" for status in self.turbines)


def in_natural_order(statuses: Sequence[TurbineStatus]) -> list[TurbineStatus]:
    """WTG1, WTG2, WTG10."""
    return sorted(statuses, key=lambda status: natural_key(status.name))


def summarise(
    turbines: list[TurbineStatus], events: Sequence[SharedEvent], heat_map: HeatMap | None, period: LossPeriod | None
) -> FarmSummary:
    """`turbines` are in natural order. An alarm that is part of one of `events` is shown only there."""
    alarms = {alarm.id: told(alarm, status.cost_now(alarm)) for status in turbines for alarm in status.alarms}
    shared = [Shared(event, [one for key, one in alarms.items() if key in event.alarm_ids]) for event in events]
    in_events = {alarm_id for event in events for alarm_id in event.alarm_ids}
    single = [one for key, one in alarms.items() if key not in in_events]
    single.sort(key=lambda one: -(one.cost.lost_kwh or 0))
    unwatched = defaultdict(list)
    for status in turbines:
        if not status.watch.watched and status.watch.reason != Kind.NO_DATA:
            unwatched[status.watch.reason].append(status)
    unseen = [one for one in single if not one.alarm.acknowledged]
    new = [one for one in unseen if not one.alarm.is_notice]
    of_note = [one for one in unseen if one.alarm.is_notice]
    acknowledged = [one for one in single if one.alarm.acknowledged]
    return FarmSummary(turbines, shared, new, acknowledged, dict(unwatched), heat_map, period, of_note)
