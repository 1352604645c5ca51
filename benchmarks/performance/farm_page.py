"""The farm's page of a large farm, from a daemon that has just started."""

import time
from collections.abc import Iterator
from contextlib import closing
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

from benchmarks.performance.measure import Bench
from benchmarks.performance.replays import copies
from benchmarks.rig.servers import Monitor, get, mosquitto
from monitor.config import Config
from monitor.engine.baseline.history import History
from monitor.engine.results import Results
from monitor.records import DAY_MS, Alarm, Kind
from monitor.store import results
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import connect, owned, transaction
from monitor.store.schema import window_columns

_TURBINES, _SOURCES, _DAYS = 150, 4, 60
_INJECTED_LOSS, _LOSS_FROM_DAY = 0.15, 45
# A stop a week for each turbine, over the three years that the store keeps.
_PAST_ALARMS_EACH = 156
_SETTINGS = {"baseline": {"until": "2014-02-05"}}


def first_request(bench: Bench) -> Iterator[str]:
    """Nothing has been asked of the daemon before, so its templates are compiled within the first figure."""
    (folder := bench.folder / "page").mkdir()
    windows = large_state(folder / "state")
    with mosquitto(folder) as broker, Monitor(folder, broker.port, **_SETTINGS) as monitor:
        monitor.ready()
        seconds = []
        for _ in range(6):
            began = time.perf_counter()
            status, page = get(monitor.url)
            seconds.append(time.perf_counter() - began)
            if status != 200 or page.count('<th scope="row">') != _TURBINES:
                raise SystemExit(f"the page lacks turbines:\n{page[:2_000]}")
    yield f"{_TURBINES} turbines, {windows:,} windows, {_TURBINES * _PAST_ALARMS_EACH:,} past alarms"
    yield f"the first request {seconds[0]:.2f} s, five more at most {max(seconds[1:]):.2f} s, {len(page) / 1e3:.0f} kB"


def large_state(state_dir: Path) -> int:
    """Copies of La Haute Borne's turbines, one in four with an injected loss. Returns the number of windows."""
    farm = {"name": "test", "rated_power_kw": 2050}
    config = Config.model_validate(_SETTINGS | {"farm": farm, "state_dir": state_dir})
    samples = copies(turbines=_SOURCES, spans=1)
    start = int(samples.time.min())
    samples = samples.take(samples.time < start + _DAYS * DAY_MS)
    is_lossy = (samples.turbine == 0) & (samples.time >= start + _LOSS_FROM_DAY * DAY_MS)
    samples.signal("power_kw")[is_lossy] *= 1 - _INJECTED_LOSS
    with owned(state_dir), closing(connect(state_dir)) as db:
        stored = StoredEngine(db, config)
        engine = stored.engine
        stored.note(engine.process(samples))
        events = []
        for number in range(_SOURCES, _TURBINES):
            source, copy = engine.turbines[number % _SOURCES], engine.turbine(f"T{number:03}")
            history_key = copy.state.baseline.history.key
            copy.state = deepcopy(source.state)
            copy.state.baseline.history = History(history_key, set(source.state.baseline.history.days))
            copy.adopt(source.model, source.state.neighbourhood, deepcopy(source.detectors))
            active = copy.state.alarms.active
            for kind, alarm in active.items():
                message = alarm.message.replace(source.name, copy.name)
                active[kind] = replace(alarm, id=f"{alarm.id}{number}", turbine=copy.name, message=message)
            events += active.values()
        stored.commit()
        names = [turbine.name for turbine in engine.turbines]
        past = [event for number, name in enumerate(names) for event in _past_stops(name, start + number * DAY_MS // 4)]
        columns = ", ".join("number" if name == "turbine" else name for name in window_columns(db))
        with transaction(db):
            results.write(db, Results(names, alarms=past + events))
            db.execute("UPDATE alarms SET delivered = 1")
            db.execute(
                f"INSERT INTO windows SELECT {columns} FROM windows, (SELECT id AS number FROM turbines) "
                f"WHERE number >= {_SOURCES} AND turbine = number % {_SOURCES} ORDER BY time, number"
            )
        return int(db.execute("SELECT count(*) FROM windows").fetchone()[0])


def _past_stops(turbine: str, last: int) -> Iterator[Alarm]:
    for week in reversed(range(_PAST_ALARMS_EACH)):
        onset = last - 7 * week * DAY_MS
        words = {"message": f"{turbine} has stood still in good wind. " * 5, "fired_by": "standstill", "farm": "test"}
        raised = Alarm(
            id=f"{turbine}-{week}", turbine=turbine, kind=Kind.STOPPED, state="raised", time=onset, onset=onset, **words
        )
        yield raised
        yield replace(raised, state="cleared", time=onset + DAY_MS // 8)
