"""How right `upgrade` is: python -m benchmarks.upgrade [DATA_FOLDER] [--only PART]

DATA_FOLDER holds kelmarsh/hourly_2020.csv.gz and dswe/inland_wt1.csv.gz. Without it those parts are left out.

The injected gains are the paper's mimicry: 2 to 9% more power above 9 m/s, through 2015, on each La Haute Borne
turbine. Untouched splits, at six dates a turbine, gave these counts of intervals that cover zero, and their median
width in points:

                                   Controls chosen   One named    Only two turbines
    La Haute Borne, two years      docs/detection.md 22/24, 9.6   23/24, 13.5
    La Haute Borne, 180 + 60 days  20/24, 5.6        20/24, 9.2   20/24, 9.4
    Kelmarsh, one year             35/36, 7.7        34/36, 9.8   35/36, 13.8
    Kelmarsh, 90 + 45 days         33/36, 10.5       31/36, 12.5  34/36, 19.0
"""

import argparse
import time
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from monitor.cli import terminal
from monitor.config import Config
from monitor.engine.recorded import usable_windows
from monitor.models import match
from monitor.records import DAY_MS, Windows, to_ms
from monitor.studies.upgrade.study import Periods, uplift

Farm = dict[str, Windows]
LA_HAUTE_BORNE = Path(__file__).parents[1] / "replay_data" / "la_haute_borne.parquet"


def read(path: Path, minutes: int) -> Farm:
    config = Config.model_validate({"farm": {"rated_power_kw": 2050}, "window": {"minutes": minutes}})
    return dict(sorted(usable_windows(terminal.read([path], config).batches(), config).items()))


def splits(farm: Farm, before: int | None, after: int | None, count: int) -> list[Periods]:
    """Evenly spaced dates, with so many days on each side. None is the whole record, split in its middle half."""
    first, last = (int(edge(np.concatenate([w["time"] for w in farm.values()]))) for edge in (np.min, np.max))
    if before is None or after is None:
        return [Periods(at=int(first + share * (last - first))) for share in np.linspace(0.25, 0.75, count)]
    dates = np.linspace(first + before * DAY_MS, last - after * DAY_MS, count).astype(int).tolist()
    return [Periods(since=at - before * DAY_MS, at=at, until=at + after * DAY_MS) for at in dates]


def coverage(label: str, farm: Farm, lengths: Sequence[tuple[int | None, int | None]], dates: int) -> None:
    for before, after in lengths:
        found: dict[str, list[tuple[float, float, float]]] = {"chosen": [], "one named": [], "two turbines": []}
        for turn, periods in enumerate(splits(farm, before, after, dates)):
            for index, name in enumerate(farm):
                rest = [other for other in farm if other != name]
                # Every control takes its turn, so that the figures are not those of the best pair.
                named = rest[(index + turn) % len(rest)]
                pair = {name: farm[name], named: farm[named]}
                for rows, (data, controls) in zip(
                    found.values(), ((farm, []), (farm, [named]), (pair, [])), strict=True
                ):
                    result = uplift(data, name, periods, controls)
                    rows.append((result.pct, result.low_pct, result.high_pct))
        for case, rows in found.items():
            pct, low, high = np.array(rows).T
            print(
                f"{label}, {f'{before} + {after} days' if before else 'whole record'}, {case}: "
                f"covers zero in {np.sum((low <= 0) & (high >= 0))} of {len(pct)}, "
                f"median width {np.median(high - low):.1f}, rms error {np.sqrt(np.mean(pct**2)):.1f} points"
            )


def mimicry(farm: Farm) -> None:
    """The paper's section 5.1, on each turbine with its best control."""
    at = to_ms(datetime.fromisoformat("2015-01-01T00:00Z"))
    periods = Periods(at=at)
    for name, windows in farm.items():
        control = uplift(farm, name, periods).controls[0]
        after = windows["time"] >= at
        raised = after & (windows["wind_speed_ms"] > 9)
        share = windows["power_kw"][raised].sum() / windows["power_kw"][after].sum()
        results = {}
        for rate in (0, *range(2, 10)):
            changed = windows.copy()
            changed["power_kw"][raised] *= 1 + rate / 100
            found = uplift({name: changed, control: farm[control]}, name, periods)
            results[rate] = found.pct
        worst = max(abs(results[rate] - results[0] - rate * share) for rate in range(2, 10))
        print(
            f"{name} against {control}: untouched {results[0]:+.2f}%, effective {2 * share:.2f} to {9 * share:.2f}%, "
            f"worst miss {worst:.2f} points"
        )


def speed(folder: Path) -> None:
    x = pd.read_csv(folder / "dswe" / "inland_wt1.csv.gz")[["V", "D", "air.density", "I", "S_b"]].to_numpy()
    seconds = []
    for _ in range(3):
        start = time.process_time()
        pairs = match(*np.split(x, 2), circular=[1])
        seconds.append(time.process_time() - start)
    print(f"{len(pairs):,} of {len(x) // 2:,} rows matched in {np.median(seconds):.2f} s of CPU")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--only", choices=("speed", "mimicry", "coverage"))
    arguments = parser.parse_args()
    if arguments.folder and arguments.only in (None, "speed"):
        speed(arguments.folder)
    if arguments.only == "speed":
        return
    farm = read(LA_HAUTE_BORNE, 10)
    if arguments.only in (None, "mimicry"):
        mimicry(farm)
    if arguments.only in (None, "coverage"):
        coverage("La Haute Borne", farm, [(None, None), (180, 60)], 6)
        if arguments.folder:
            kelmarsh = read(arguments.folder / "kelmarsh" / "hourly_2020.csv.gz", 60)
            coverage("Kelmarsh", kelmarsh, [(None, None), (90, 45)], 6)


if __name__ == "__main__":
    main()
