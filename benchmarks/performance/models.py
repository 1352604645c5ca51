"""The models beside `dswe` and beside dense algebra. Times leave out imports and reading."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.fungp import time_both
from benchmarks.performance.measure import Bench, run


def tempgp(bench: Bench) -> Iterator[str]:
    results = _halves(bench, "tempgp")
    for who, one in results.items():
        times = f"{one['seconds']:.2f} s ({one['cpu_seconds']:.2f} s of CPU)"
        yield f"{who} {times}, {one['megabytes']:.0f} MB, RMSE {one['rmse']:.3f}"
    if peer := results.get("dswe"):
        ours = results["ours"]
        faster, smaller = (peer[key] / ours[key] for key in ("seconds", "megabytes"))
        yield f"{faster:.0f} times faster, in 1/{smaller:.1f} of the memory"


def matching(bench: Bench) -> Iterator[str]:
    results = _halves(bench, "matching")
    for who, one in results.items():
        yield f"{who} {one['seconds']:.2f} s, {one['rows']} pairs"
    if peer := results.get("dswe"):
        yield f"{peer['seconds'] / results['ours']['seconds']:.0f} times faster"


def fungp(bench: Bench) -> Iterator[str]:
    one = time_both(_data(bench))
    yield f"ours {one['fungp_s']:.2f} s, dense {one['dense_s']:.2f} s: {one['speedup']:.0f} times faster"
    yield f"the answers differ by at most {max(one['difference_gap'], one['band_gap']):.0e} of the band"


def _data(bench: Bench) -> Path:
    if bench.data is None:
        raise SystemExit("this part needs --data")
    return bench.data


def _halves(bench: Bench, work: str) -> dict[str, dict[str, float]]:
    results, script = {}, Path(__file__).with_name("halves.py")
    for who, python in (("ours", sys.executable), ("dswe", bench.peers)):
        if python:
            done = run([python, "-P", script, f"{who}-{work}", _data(bench) / "dswe" / "inland_wt1.csv.gz"])
            results[who] = json.loads(done.output.splitlines()[-1]) | {"megabytes": done.megabytes}
    return results
