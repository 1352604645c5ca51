"""funGP against its paper's tables, and against the paper's dense algebra.

python -m benchmarks.fungp table7 DATA
python -m benchmarks.fungp speed DATA
python -m benchmarks.fungp table1 --runs 200

DATA holds the paper's `fungp/` sets. `table7` gave these percentages of the grid that differ, with the paper's in
brackets:

    Years  1, 2         1, 3         1, 4         2, 3         2, 4   3, 4
    WT1    52.3 (49.5)  59.2 (58.1)  54.3 (53.6)  13.8 (13.9)  0 (0)  0 (0)
    WT2    41.6 (40.6)  41.8 (41.3)  40.8 (41.3)  0 (0)        0 (0)  0 (0)

`table1 --runs 100` gave these errors, with those of the paper's 1,000 runs in brackets. No cell differs by Fisher's
exact test (least p = 0.19), but 100 runs leave a standard error of up to 0.03.

             GP sample     Piston        Borehole
    Type I   0.05 (0.049)  0.07 (0.041)  0.08 (0.065)
    Type II  0.03 (0.031)  0.01 (0.008)  0.00 (0.022)
"""

import argparse
import time
from collections.abc import Callable
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.stats import chi2, fisher_exact

from monitor.models import fungp
from monitor.models.fungp.kernel import Prior
from monitor.records import Floats

TABLE_7 = {1: (49.5, 58.1, 53.6, 13.9, 0, 0), 2: (40.6, 41.3, 41.3, 0, 0, 0)}
TABLE_1 = {"GP sample": (0.049, 0.031), "piston": (0.041, 0.008), "borehole": (0.065, 0.022)}
WIND_GRID = np.linspace(3, 15, 1_000)
Function = Callable[[Floats], Floats]


def kernel(a: Floats, b: Floats, lengths: Floats, variance: float) -> Floats:
    return variance * np.exp(-cdist(a.reshape(len(a), -1) / lengths, b.reshape(len(b), -1) / lengths, "sqeuclidean"))


def dense(
    x1: Floats, y1: Floats, x2: Floats, y2: Floats, grid: Floats, prior: Prior, confidence: float = 0.9, seed: int = 0
) -> tuple[Floats, Floats]:
    """The difference and the band by eq. 3 to 10 as printed, with eq. 6 made symmetric, for a given prior."""

    def k(a: Floats, b: Floats) -> Floats:
        return kernel(a, b, prior.lengths, prior.variance)

    r1, r2 = k(x1, grid), k(x2, grid)
    w1 = np.linalg.solve(k(x1, x1) + prior.noise * np.eye(len(x1)), r1)
    w2 = np.linalg.solve(k(x2, x2) + prior.noise * np.eye(len(x2)), r2)
    cross = w2.T @ k(x2, x1) @ w1
    values, vectors = np.linalg.eigh(r1.T @ w1 + r2.T @ w2 - cross - cross.T)
    m = int((values >= 1e-6 * values[-1]).sum())
    modes = vectors[:, ::-1][:, :m] * np.sqrt(values[::-1][:m])
    modes *= np.sign(np.sqrt(np.arange(1, len(grid) + 1)) @ modes)
    z = np.random.default_rng(seed).standard_normal((int(2_000 / confidence), m))
    z = z[(z**2).sum(axis=1) <= chi2.ppf(confidence, m)][:1_000]
    return w2.T @ (y2 - prior.mean) - w1.T @ (y1 - prior.mean), np.abs(modes @ z.T).max(axis=1)


def dense_cost(x: Floats, y: Floats, lengths: Floats, mean: float, variance: float, noise: float) -> float:
    """The negative logarithm of eq. 11's likelihood, less a constant."""
    covariance = kernel(x, x, lengths, variance) + noise * np.eye(len(x))
    return float(np.linalg.slogdet(covariance)[1] + (y - mean) @ np.linalg.solve(covariance, y - mean)) / 2


def year(data: Path, turbine: int, number: int) -> tuple[Floats, Floats]:
    table = pd.read_csv(data / "fungp" / f"wt{turbine}_{number}.csv.gz")
    return table["V"].to_numpy(), table["normPW"].to_numpy()


def time_both(data: Path, turbine: int = 1, years: tuple[int, int] = (2008, 2009)) -> dict[str, float]:
    """Processor seconds on a Table 7 pair, and the largest gaps between the answers, as shares of the band.

    `fungp` is timed with its hyperparameter search; the dense algebra is handed the result for nothing.
    """
    pair = (*year(data, turbine, years[0]), *year(data, turbine, years[1]), WIND_GRID)
    start = time.process_time()
    ours = fungp(*pair)
    middle = time.process_time()
    difference, band = dense(*pair, ours.prior)
    ours_s, dense_s = middle - start, time.process_time() - middle
    return {
        "fungp_s": ours_s,
        "dense_s": dense_s,
        "speedup": dense_s / ours_s,
        "difference_gap": float(np.max(np.abs(ours.difference - difference) / band)),
        "band_gap": float(np.max(np.abs(ours.band - band) / band)),
        "verdicts_unlike": int((ours.differs != (np.abs(difference) > band)).sum()),
    }


def table7(data: Path) -> None:
    for turbine, printed in TABLE_7.items():
        pairs = combinations([year(data, turbine, number) for number in range(2008, 2012)], 2)
        ours = np.array([100 * fungp(*one, *two, WIND_GRID).differs.mean() for one, two in pairs])
        print(f"WT{turbine}: {ours.round(1).tolist()}, paper {printed}, largest gap {np.abs(ours - printed).max():.1f}")


def piston(x: Floats, k: float = 2_000) -> Floats:
    volume, gas = x[:, 0], 100_000 * x[:, 0] / x[:, 1] * 292
    a = 100_000 * 0.01 + 19.62 * 45 - k * volume / 0.01
    v = 0.01 / (2 * k) * (np.sqrt(a**2 + 4 * k * gas) - a)
    return 2 * np.pi * np.sqrt(45 / (k + 0.01**2 * gas / v**2))


def borehole(x: Floats, length: float = 1_400) -> Floats:
    well, log = x[:, 0], np.log(x[:, 1] / x[:, 0])
    return 2 * np.pi * 78_000 * 290 / (log * (1 + 2 * length * 78_000 / (log * well**2 * 11_000) + 78_000 / 84))


def gp_sample(rng: np.random.Generator) -> tuple[Function, Function]:
    nodes = np.linspace(0, 1, 40)
    values, vectors = np.linalg.eigh(kernel(nodes, nodes, np.array([0.2]), 25))
    weights = vectors[:, -22:] @ (rng.standard_normal(22) / np.sqrt(values[-22:]))

    def f(x: Floats) -> Floats:
        return kernel(x, nodes, np.array([0.2]), 25) @ weights

    return f, lambda x: f(x) + np.sin(np.pi * np.clip((x[:, 0] - 0.2) / 0.6, 0, 1)) / 3


def rejects(name: str, run: int, *, perturbed: bool) -> bool:
    """One run of section 3.2."""
    rng = np.random.default_rng([run, perturbed])
    f, g, low, high, sd = {
        "GP sample": (*gp_sample(rng), [0], [1], 0.5),
        "piston": (piston, lambda x: piston(x, 2_500), [0.002, 340], [0.010, 360], 0.05),
        "borehole": (borehole, lambda x: borehole(x, 1_450), [0.05, 100], [0.15, 50_000], 10),
    }[name]
    rows, side = (500, 500) if len(low) == 1 else (1_000, 50)
    grid = np.stack(np.meshgrid(*np.linspace(low, high, side).T), axis=-1).reshape(-1, len(low))
    x1, x2 = rng.uniform(low, high, (2, rows, len(low)))
    y1, y2 = np.array([f(x1), (g if perturbed else f)(x2)]) + rng.normal(0, sd, (2, rows))
    return bool(fungp(x1, y1, x2, y2, grid, 0.95, seed=run).differs.any())


def table1(runs: int) -> None:
    """`p` is Fisher's exact test of our count against the paper's, which is of 1,000 runs."""
    for name, printed in TABLE_1.items():
        for perturbed, paper in zip((False, True), printed, strict=True):
            wrong = sum(rejects(name, run, perturbed=perturbed) != perturbed for run in range(runs))
            p = fisher_exact([[wrong, runs - wrong], [round(1_000 * paper), round(1_000 * (1 - paper))]]).pvalue
            print(f"{name}, type {'I' * (1 + perturbed)}: {wrong / runs:.3f}, paper {paper}, p = {p:.3f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    checks = parser.add_subparsers(dest="check", required=True)
    checks.add_parser("table1").add_argument("--runs", type=int, default=200)
    for name in ("table7", "speed"):
        checks.add_parser(name).add_argument("data", type=Path, help="the folder that holds fungp/wt1_2008.csv.gz")
    arguments = parser.parse_args()
    if arguments.check == "table1":
        table1(arguments.runs)
    elif arguments.check == "table7":
        table7(arguments.data)
    else:
        print(*(f"{name}: {value:.3g}" for name, value in time_both(arguments.data).items()), sep="\n")


if __name__ == "__main__":
    main()
