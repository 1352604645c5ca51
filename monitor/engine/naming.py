"""A turbine gets another name, or leaves the farm. Its number never changes, and is never given to another."""

from dataclasses import replace

from monitor.engine import actions
from monitor.engine.baseline.history import History
from monitor.engine.baseline.schedule import Baseline
from monitor.engine.detectors.silence import NoData
from monitor.engine.stages import FarmState
from monitor.engine.state import StateStore
from monitor.engine.turbine import Turbine
from monitor.records import Alarm, Kind, Period


def remove(turbine: Turbine, note: str, farm: FarmState) -> list[Alarm]:
    """Its baseline is kept, and it joins again if it sends new data."""
    turbine.state.removed = True
    farm.clock.forget(turbine.index)
    return actions.close_all(turbine, list(turbine.state.alarms.active.values()), "remove", note)


def rename(turbine: Turbine, name: str, farm: FarmState) -> list[Alarm]:
    """To a name that no turbine has. Its standing alarms are published again under it."""
    farm.former_names.add(turbine.name)
    farm.names[turbine.index] = name
    turbine.take_name(name)
    return turbine.state.alarms.renamed(name)


def merge(
    old: Turbine, new: Turbine, note: str, turbines: list[Turbine], farm: FarmState, store: StateStore
) -> list[Alarm]:
    """Data already comes under the new name. `new` keeps its place in the stream, and takes what `old` has learned."""
    silence = [alarm for alarm in old.state.alarms.active.values() if alarm.kind == Kind.NO_DATA or not old.model]
    events = actions.close_all(old, silence, "rename", note)
    events = [replace(event, turbine=new.name) for event in events]
    if old.model:
        events += _take_models(old, new, note)
    _take_history(old, new, store)
    new.heat.take_over(old.heat)
    for cause, kwh in old.state.lost.kwh.items():
        new.state.lost.book(cause, kwh)
    for turbine in turbines:
        if turbine.state.neighbourhood:
            turbine.state.neighbourhood = turbine.state.neighbourhood.renumbered(old.index, new.index, turbine.index)
    new.state.removed = False
    old.empty()
    farm.clock.forget(old.index)
    return events


def _take_models(old: Turbine, new: Turbine, note: str) -> list[Alarm]:
    assert old.model
    own = [alarm for alarm in new.state.alarms.active.values() if alarm.kind != Kind.NO_DATA]
    events = actions.close_all(new, own, "rename", note)
    new.state.heading = old.state.heading
    new.adopt(old.model, old.state.neighbourhood, old.detectors | {NoData.name: new.detector(NoData)})
    new.state.pitch_shift_deg = old.state.pitch_shift_deg
    events += old.state.alarms.renamed(new.name)
    new.state.alarms.active |= old.state.alarms.active
    new.state.alarms.holders |= old.state.alarms.holders
    return events


def _take_history(old: Turbine, new: Turbine, store: StateStore) -> None:
    """What came under the new name was never judged, so a loss in it must not be learned as healthy."""
    theirs, own = old.state.baseline, new.state.baseline
    history: History = own.history
    own_times = [*history.read(store)["time"][:1].tolist(), *new.state.today["time"][:1].tolist()]
    history.write(store, theirs.history.read(store))
    baseline: Baseline = replace(theirs if old.model else own, history=history)
    baseline.exclusions = list(dict.fromkeys(theirs.exclusions + own.exclusions))
    if old.model and own_times:
        first = max(int(min(own_times)), theirs.vouched_until)
        baseline.faults = [*theirs.faults, Period(first, max(new.now, first), "not judged before the rename")]
    new.state.baseline = baseline
    new.recount()
