"""How often `compare` calls an untouched La Haute Borne turbine different, and whether it locates an injected loss.

python -m benchmarks.compare

Whole weeks are dealt at random into two sets, and compared on one input at 90%. The loss is located when the largest
region has both ends within 0.5 m/s. docs/detection.md has the main results. Besides, the untouched interval covers zero
in 28 of 32 splits of two years and 25 of 32 of eight weeks, and the loss is called different in 8 and 5 of 8.
"""

import argparse
from pathlib import Path

import numpy as np

from monitor.cli.study import load
from monitor.errors import InputError
from monitor.inputs.bundled import la_haute_borne
from monitor.records import DAY_MS, MINUTE_MS, Windows
from monitor.studies.compare.pairs import Side
from monitor.studies.compare.study import Comparison, compare

LOSS, LOW_MS, HIGH_MS = 0.05, 7.0, 10.0


def split(windows: Windows, weeks: int, rng: np.random.Generator) -> tuple[Windows, Windows]:
    """A random stretch of whole weeks, Monday to Sunday, dealt at random into two sets of equal size."""
    week = (windows["time"] // DAY_MS - 4) // 7
    whole = np.unique(week)[1:-1]
    start = rng.integers(max(len(whole) - weeks, 0) + 1)
    first, second = np.array_split(rng.permutation(whole[start : start + weeks]), 2)
    return windows.take(np.isin(week, first)), windows.take(np.isin(week, second))


def with_loss(windows: Windows) -> Windows:
    hit, wind = windows.copy(), windows["wind_speed_ms"]
    hit["power_kw"][:] *= 1 - LOSS * ((wind >= LOW_MS) & (wind < HIGH_MS))
    return hit


def located(comparison: Comparison) -> bool:
    """The largest region is a loss, with both ends within 0.5 m/s of the true ones."""
    regions = comparison.regions()
    ends = bool(regions) and np.allclose(regions[0].wind_ms, (LOW_MS, HIGH_MS), rtol=0, atol=0.501)
    return ends and regions[0].difference_kw < 0


def measure(turbines: list[Windows], weeks: int, splits: int, injected: int, second_input: str | None = None) -> None:
    def run(number: int, *, loss: bool) -> Comparison | None:
        site = turbines[number % len(turbines)]
        first, second = split(site, weeks, np.random.default_rng([weeks, number]))
        sides = Side("one set", first), Side("the other", with_loss(second) if loss else second)
        try:
            return compare(*sides, site, 10 * MINUTE_MS, second_input=second_input)
        except InputError:
            return None

    different, covered = [], []
    for one in filter(None, (run(number, loss=False) for number in range(splits))):
        different.append(one.curves.differs.any())
        covered.append(abs(one.mwh(one.curves.difference)) <= one.margin_mwh())
    print(
        f"{weeks} weeks, untouched: {sum(different)} of {len(different)} different, "
        f"{sum(covered)} intervals cover zero, {splits - len(different)} refused",
        flush=True,
    )
    if hits := list(filter(None, (run(number, loss=True) for number in range(injected)))):
        regions = [one.regions() for one in hits]
        print(f"  injected: {sum(map(bool, regions))} of {len(hits)} different, {sum(map(located, hits))} located")
        if largest := [(*found[0].wind_ms, found[0].difference_pct) for found in regions if found]:
            print("  median of the largest region: {:.1f} to {:.1f} m/s, {:+.1f}%".format(*np.median(largest, axis=0)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--weeks", type=int, nargs="+", default=[104, 8], help="of both sets together")
    parser.add_argument("--splits", type=int, default=32)
    parser.add_argument("--injected", type=int, default=8)
    parser.add_argument("--second-input", help="a signal, such as wind_direction_deg")
    arguments = parser.parse_args()
    _, turbines = load([la_haute_borne()], Path(__file__).with_name("la_haute_borne.yaml"))
    ordered = [turbines[name] for name in sorted(turbines)]
    for weeks in arguments.weeks:
        measure(ordered, weeks, arguments.splits, arguments.injected, arguments.second_input)


if __name__ == "__main__":
    main()
