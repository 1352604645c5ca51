"""Whole commands on La Haute Borne, and on copies of it made longer and wider."""

import os
import statistics
import subprocess
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing

import numpy as np
import pandas as pd

from benchmarks.performance.measure import COMMAND, Bench, Run, megabytes, run
from monitor.config import Config
from monitor.inputs.bundled import la_haute_borne as bundled
from monitor.inputs.files import read_samples
from monitor.records import DAY_MS, SIGNALS, Samples, groups, iso
from monitor.store import inbox
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import connect, owned, size_bytes
from monitor.workers import Workers

_SPAN_MS = 730 * DAY_MS


def help_text(_: Bench) -> Iterator[str]:
    times = []
    for _attempt in range(9):
        began = time.perf_counter()
        subprocess.run([*COMMAND, "--help"], check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - began)
    yield f"{statistics.median(times):.2f} s, the median of 9"


def scaling(bench: Bench) -> Iterator[str]:
    usual = _replay(bench, copies(turbines=2, spans=1))
    yield f"2 turbines for 2 years: {usual.seconds:.1f} s, {usual.megabytes:.0f} MB"
    for name, turbines, spans in (("2 turbines for 20 years", 2, 10), ("20 turbines for 2 years", 20, 1)):
        done = _replay(bench, copies(turbines, spans))
        yield f"{name}: {done.seconds:.1f} s ({done.seconds / usual.seconds:.1f} times), {done.megabytes:.0f} MB"
        if spans > 1:
            peaks = ", ".join(f"{part.max():.0f}" for part in np.array_split(np.array(done.memory), spans))
            yield f"its peak in each tenth of the run: {peaks} MB"


def five_years(bench: Bench) -> Iterator[str]:
    """The daemon's stored engine, given a day at a time and committing each."""
    samples, state = copies(turbines=2, spans=3), bench.folder / "life"
    config, first = Config.model_validate(_settings(samples) | {"state_dir": state}), int(samples.time[0]) // DAY_MS
    seconds: dict[int, list[float]] = defaultdict(list)
    with owned(state), closing(connect(state)) as db, Workers(1) as pool:
        stored = StoredEngine(db, config, pool)
        for day, rows in groups(samples.time // DAY_MS):
            year, began = (day - first) // 365 + 1, time.perf_counter()
            inbox.put(db, samples.take(rows))
            for entry in inbox.entries(db, stored.position):
                stored.take(entry)
            stored.commit()
            seconds[year].append(time.perf_counter() - began)
            if len(seconds[year]) == 365:
                pool.rest()
                yield (
                    f"year {year}: a day takes {1e3 * statistics.median(seconds[year]):.0f} ms (median), "
                    f"{megabytes(os.getpid()):.0f} MB, state {size_bytes(state) / 1e6:.0f} MB"
                )
                if year == 5:
                    return


def copies(turbines: int, spans: int) -> Samples:
    """The farm's turbines repeated side by side, and its two years end to end, backward in time."""
    farm = read_samples([bundled()], Config())
    parts = [
        Samples((f"T{number:03}",), np.zeros(len(one), dtype=np.int64), one.time - span * _SPAN_MS, one.values)
        for number in range(turbines)
        for one in [farm.take(farm.turbine == number % 4)]
        for span in range(spans)
    ]
    whole = Samples.concat(parts)
    return whole.take(np.argsort(whole.time, kind="stable"))


def _settings(samples: Samples) -> dict[str, object]:
    return {"farm": {"rated_power_kw": 2050}, "baseline": {"until": iso(samples.time[0] + 365 * DAY_MS)}}


def _replay(bench: Bench, samples: Samples) -> Run:
    table = pd.DataFrame(samples.values, columns=SIGNALS).dropna(axis=1, how="all")
    table["time"], table["turbine"] = samples.time, pd.Categorical.from_codes(samples.turbine, samples.names)
    table.to_parquet(data := bench.folder / "data.parquet", row_group_size=100_000)
    (config := bench.folder / "monitor.yaml").write_text(str(_settings(samples)))
    return run([*COMMAND, "replay", data, "--config", config, "--out", bench.folder / "out"])
