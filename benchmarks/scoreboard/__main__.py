"""`python -m benchmarks.scoreboard DATA [ROW...]`: score the default config on every farm, as a Markdown table.

DATA holds `sdwpf/turbines_1_to_48.parquet`, `kelmarsh/hourly_2020.csv.gz` and `lone_turbine/2017.csv.gz`.
The other rows use the bundled La Haute Borne. A part named for a fault and its size has that fault injected, as have
`gain`, `pitch`, `curtailment` and `rated`. `bare` is on wind and power only.
"""

import argparse
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from benchmarks.scoreboard.board import Measured, measure, processes
from benchmarks.scoreboard.parts import PARTS, select
from benchmarks.scoreboard.replays import Replay
from monitor.errors import InputError
from monitor.workers import cores

_TO_THE_MINUTE = len("2020-01-01T00:00")


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scoreboard", description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder of the public data")
    names = " ".join(part.name for part in PARTS)
    rows_help = f"a row such as lhb, 'untouched' for all that inject nothing, or a part: {names}"
    parser.add_argument("rows", nargs="*", metavar="ROW", help=rows_help)
    parser.add_argument("--quick", action="store_true", help="one period for each fault, and fewer runs")
    parser.add_argument("--workers", type=int, default=cores(), metavar="N", help="processes; by default one a core")
    parser.add_argument("--alarms", action="store_true", help="list each farm's alarms when untouched")
    parser.add_argument("--json", action="store_true", help="one JSON object a line")
    args = parser.parse_intermixed_args(argv)
    if args.workers < 1:
        parser.error("--workers must be at least 1")
    try:
        parts = select(args.rows)
        with processes(args.workers) as pool:
            show(measure(parts, args.data, pool, quick=args.quick), as_json=args.json, with_alarms=args.alarms)
    except InputError as error:
        parser.error(str(error))


def show(results: Iterable[Measured], *, as_json: bool, with_alarms: bool) -> None:
    replays: dict[int, Replay] = {}
    for index, result in enumerate(results):
        replays |= {id(replay): replay for replay in result.replays}
        if as_json:
            print(json.dumps({"part": result.part, **result.figures}), flush=True)
            continue
        if not index:
            _print_head(["Part", "Measured"])
        _print_row([result.part, ", ".join(f"{key} {_text(key, value)}" for key, value in result.figures.items())])
    if with_alarms:
        _show_alarms(replays.values(), as_json=as_json)


def _show_alarms(replays: Iterable[Replay], *, as_json: bool) -> None:
    alarms = [{"farm": replay.farm.name, **episode.public()} for replay in replays for episode in replay.episodes]
    if as_json:
        print(json.dumps({"alarms": alarms}))
    elif alarms:
        print()
        _print_head(list(alarms[0]))
        for alarm in alarms:
            _print_row([_text(key, value) for key, value in alarm.items()])


def _text(key: str, value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if key == "causes":
        return " / ".join(f"{one['cause']} {one['share']:.0%}" for one in value) or "-"
    if key in ("onset", "raised", "cleared"):
        return value[:_TO_THE_MINUTE]
    if key.endswith("_time"):
        return f"{value:.2%}"
    if key in ("f1", "recall"):
        return f"{value:.3f}"
    return f"{value:.1f}" if isinstance(value, float) else str(value)


def _print_head(heads: Sequence[str]) -> None:
    _print_row(heads)
    print("|---" * len(heads) + "|")


def _print_row(cells: Sequence[str]) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
