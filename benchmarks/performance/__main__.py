"""python -m benchmarks.performance [PART...] [--data DIR] [--peers PYTHON] [--beside DIR].

Needs Linux, and an idle machine.
"""

import argparse
import os
import platform
import tempfile
from pathlib import Path

from benchmarks.performance import (
    beside_release,
    during_fits,
    farm_page,
    live,
    models,
    monthly_report,
    oversized,
    replays,
    small_window,
)
from benchmarks.performance.measure import Bench

PARTS = {
    "help": replays.help_text,
    "tempgp": models.tempgp,
    "matching": models.matching,
    "fungp": models.fungp,
    "replay": beside_release.replays,
    "evaluate": beside_release.evaluate,
    "drain": live.drain,
    "window": small_window.drain,
    "farm": live.large_farm,
    "watch": live.watched_farm,
    "fits": during_fits.alarms,
    "backlog": live.backlog,
    "page": farm_page.first_request,
    "scaling": replays.scaling,
    "life": replays.five_years,
    "report": monthly_report.large_farm,
    "oversized": oversized.refusals,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; all by default")
    parser.add_argument("--data", type=Path, help="a folder with the sets dswe/, fungp/ and sdwpf/")
    parser.add_argument("--peers", type=Path, help="the Python of an environment with peers.txt installed")
    parser.add_argument("--beside", type=Path, help="another checkout, for `replay` and `evaluate` to be set against")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part {unknown.pop()}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.data, options.peers, options.beside)
        for name in options.parts or PARTS:
            for line in PARTS[name](bench):
                print(f"{name}: {line}", flush=True)


if __name__ == "__main__":
    main()
