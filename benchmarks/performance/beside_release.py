"""Whole commands of this tree, beside the same commands of another checkout of the project."""

import json
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.performance.measure import COMMAND, Bench, run
from monitor.inputs.bundled import la_haute_borne as bundled

_THIS_TREE = Path(__file__).parents[2]
_LA_HAUTE_BORNE = [bundled(), "--config", _THIS_TREE / "benchmarks/la_haute_borne.yaml"]
_SDWPF_SETTINGS = {
    "farm": {"name": "sdwpf", "rated_power_kw": 1_500},
    "window": {"minutes": 30},
    "baseline": {"until": "2020-08-01T00:00:00Z"},
}
_REPEATS = 3


def replays(bench: Bench) -> Iterator[str]:
    """La Haute Borne and SDWPF, fits and report included."""
    out = ["--out", bench.folder / "out"]
    yield "La Haute Borne: " + _side_by_side(bench, ["replay", *_LA_HAUTE_BORNE, *out], _REPEATS)
    if bench.data:
        (config := bench.folder / "sdwpf.yaml").write_text(json.dumps(_SDWPF_SETTINGS))
        data = bench.data.resolve() / "sdwpf/turbines_1_to_48.parquet"
        yield "SDWPF: " + _side_by_side(bench, ["replay", data, "--config", config, *out], _REPEATS)


def evaluate(bench: Bench) -> Iterator[str]:
    """The default faults, on one turbine in one period. The whole default is twelve times as many such runs."""
    arguments = ["evaluate", *_LA_HAUTE_BORNE, "--turbine", "R80736", "--periods", 1, "--json"]
    yield _side_by_side(bench, arguments, repeats=1)


def _side_by_side(bench: Bench, arguments: Sequence[object], repeats: int) -> str:
    """The two take turns, so that a machine whose speed wanders treats them alike."""
    trees = [_THIS_TREE, bench.beside] if bench.beside else [_THIS_TREE]
    turns = [[run([*COMMAND, *arguments], folder=tree) for tree in trees] for _ in range(repeats)]
    seconds = [statistics.median(one.seconds for one in runs) for runs in zip(*turns, strict=True)]
    peaks = [max(one.megabytes for one in runs) for runs in zip(*turns, strict=True)]
    line = f"{seconds[0]:.1f} s, {peaks[0]:.0f} MB"
    if bench.beside:
        line += f"; beside {seconds[1]:.1f} s, {peaks[1]:.0f} MB; {seconds[0] / seconds[1]:.2f} times its time"
    return line
