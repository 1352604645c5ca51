"""A month's report for a large farm, from the daemon's state."""

import json
import time
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from benchmarks.performance.measure import COMMAND, Bench, run
from benchmarks.rig.synthetic import RATED_KW, day_ms, during, farm, power_curve
from monitor.config import Config, load_config
from monitor.engine.results import Results
from monitor.outputs.board import Board
from monitor.records import Alarm, Flag, Kind, Windows
from monitor.store import results
from monitor.store.database import connect, owned, transaction
from monitor.web.report_page import report_routes

_TURBINES = 150
_TARGET_S = 10
# From 1 January to 1 March, for the report of February.
_DAYS, _MONTH = 61, "2020-02"


def large_farm(bench: Bench) -> Iterator[str]:
    (folder := bench.folder / "report").mkdir()
    points = "".join(f"{wind},{power_curve(np.array(wind)):.0f}\n" for wind in range(3, 26))
    (folder / "curve.csv").write_text(f"wind_speed_ms,power_kw\n{points}")
    path = folder / "monitor.yaml"
    path.write_text(f"farm: {{rated_power_kw: {RATED_KW}, price_per_mwh: 80, power_curve: curve.csv}}")
    config = load_config(path)
    _store_results(config)

    done = run([*COMMAND, "report", "--month", _MONTH, "--config", path, "--out", folder])
    assert len(json.loads((folder / f"report-{_MONTH}.json").read_text())["turbines"]) == _TURBINES
    yield f"{_TURBINES} turbines, the command: {done.seconds:.1f} s (target {_TARGET_S}), {done.megabytes:.0f} MB"
    began, began_cpu = time.perf_counter(), time.process_time()
    reply = report_routes(Board(config))["/report"]({"month": _MONTH})
    assert reply.status == 200
    seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - began_cpu
    yield f"{_TURBINES} turbines, the daemon's page: {seconds:.1f} s (target {_TARGET_S}), {cpu_seconds:.1f} s of CPU"


def _store_results(config: Config) -> None:
    """Synthetic windows as the engine would store them. Every turbine has a stop, and every tenth a lasting loss."""
    samples = farm(days=_DAYS, turbines=_TURBINES)
    wind, power = samples.signal("wind_speed_ms"), samples.signal("power_kw")
    flag = np.where(wind < config.farm.cut_in_ms, Flag.LOW_WIND, Flag.OK)
    alarms = []
    for index, name in enumerate(samples.names):
        day = 32 + index % 25
        stop = during(samples, day, day + 0.5, name)
        power[stop], flag[stop] = 0, Flag.STOPPED
        if index % 10 == 0:
            power[during(samples, day, _DAYS, name)] *= 0.9
            when = {"time": day_ms(day + 2), "onset": day_ms(day)}
            what = {"kind": Kind.UNDERPERFORMANCE, "state": "raised", "message": "", "fired_by": "klf_short"}
            alarms.append(Alarm(id=name, farm=config.farm.name, turbine=name, **when, **what))
    signals = ("wind_speed_ms", "power_kw", "wind_direction_deg", "temperature_c")
    windows = Windows({name: samples.signal(name) for name in signals}).with_columns(
        time=samples.time,
        turbine=samples.turbine,
        flag=flag,
        air_density_kgm3=np.full(len(flag), 1.225),
        expected_power_kw=power_curve(wind),
    )
    with owned(config.state_dir), closing(connect(config.state_dir)) as db, transaction(db):
        results.write(db, Results(list(samples.names), windows, alarms=alarms))
