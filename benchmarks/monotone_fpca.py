"""The dissertation's simulation (3.3.1), or with --farm losses injected into La Haute Borne.

With 20 runs a noise level, and K cross-validated for the joint estimator and 2 for the two-step one, the simulation
gave these errors of the joint, two-step and single-curve estimators:

    σ     MISE of m × 10⁶      MISE of w            Joint best in both  K = 1, 2, 3, 4
    0.01  3.2, 13.8, 9.2       0.007, 0.248, 0.092  20/20               0, 20, 0, 0
    0.05  67.4, 156.9, 155.5   0.113, 0.337, 0.336  19/20               0, 18, 2, 0
    0.1   220.7, 585.1, 592.1  0.170, 1.101, 0.587  20/20               6, 11, 2, 1

The dissertation reports K = 2 in 94% of runs at σ = 0.1, which this does not reach. It also has the two-step estimator
ahead of the single-curve one, which is not so here. docs/detection.md has the results of --farm.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.integrate import cumulative_trapezoid
from threadpoolctl import threadpool_limits

from monitor.cli.study import load
from monitor.models.monotone_fpca.model import MonotoneCurves, MonotoneFPCA
from monitor.models.monotone_fpca.rivals import SingleCurves, TwoStep
from monitor.records import Floats
from monitor.studies.curves.findings import WEEK_MS
from monitor.studies.curves.study import study_curves

GRID = np.linspace(0, 1, 501)
NOISE_LEVELS = (0.01, 0.05, 0.1)


def truth(curves: int = 50) -> tuple[Floats, Floats]:
    """Each curve's w and m on `GRID`. The scores are drawn once, as in the dissertation."""
    scores = np.random.default_rng(0).normal(size=(curves, 2)) * [0.5, 0.1]
    w = 5 - 10 * GRID + np.sqrt(2) * scores @ np.array([np.sin(2 * np.pi * GRID), np.cos(2 * np.pi * GRID)])
    return w, cumulative_trapezoid(np.exp(cumulative_trapezoid(w, GRID, initial=0)), GRID, initial=0)


def observe(m: Floats, noise: float, seed: int) -> list[tuple[Floats, Floats]]:
    rng = np.random.default_rng([seed, round(1_000 * noise)])
    places = [rng.uniform(size=rng.integers(50, 101)) for _ in m]
    return [(t, np.interp(t, GRID, row) + rng.normal(0, noise, len(t))) for t, row in zip(places, m, strict=True)]


def mise(model: MonotoneCurves, w: Floats, m: Floats) -> tuple[float, float]:
    """Of w and of m, as a mean over the curves."""
    errors = [(model.curvature(i, GRID) - w[i], model.predict(i, GRID) - m[i]) for i in range(len(m))]
    of_w, of_m = np.square(errors).mean(axis=(0, 2))
    return float(of_w), float(of_m)


def injected_losses() -> None:
    """Each turbine loses power for four weeks, twice, at times when no other does."""
    here = Path(__file__).parent
    print("| Loss | Spells found | Their mean size | Other weeks that stand out |\n|---|---|---|---|")
    config, windows = load([here.parent / "replay_data/la_haute_borne.parquet"], here / "la_haute_borne.yaml")
    first_monday = 1_388_966_400_000  # 2014-01-06
    faults = [(name, first_monday + (3 + 12 * i) * WEEK_MS) for i, name in enumerate(2 * sorted(windows))]
    for loss in (0.1, 0.05):
        changed = {name: one.take(np.arange(len(one))) for name, one in windows.items()}
        for name, start in faults:
            time = changed[name]["time"]
            changed[name]["power_kw"][(time >= start) & (time < start + 4 * WEEK_MS)] *= 1 - loss
        study = study_curves(changed, config)
        sizes, others = {}, 0
        for spell in study.findings.spells:
            weeks = study.curves.start[spell.rows]
            hits = [
                (name, start)
                for name, start in faults
                if (name, "low") == (spell.turbine, spell.kind)
                and start - len(weeks) * WEEK_MS < weeks[0] < start + 4 * WEEK_MS
            ]
            sizes |= dict.fromkeys(hits, -spell.energy_pct)
            others += 0 if hits else len(weeks)
        size = f"{np.mean(list(sizes.values())):.1f}%" if sizes else "-"
        print(f"| {loss:.0%} | {len(sizes)} of {len(faults)} | {size} | {others} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=20, help="at each noise level")
    parser.add_argument("--seed", type=int, default=100, help="of the first run")
    parser.add_argument("--farm", action="store_true")
    options = parser.parse_args()
    threadpool_limits(1)
    if options.farm:
        injected_losses()
        return
    w, m = truth()
    print("| σ | MISE of m × 10⁶: joint, two-step, single | MISE of w | Joint best in both | K = 1, 2, 3, 4 |")
    print("|---|---|---|---|---|")
    for noise in NOISE_LEVELS:
        errors, chosen = np.zeros((options.runs, 3, 2)), []
        for run in range(options.runs):
            curves = observe(m, noise, options.seed + run)
            joint = MonotoneFPCA(n_components=None).fit(curves)
            errors[run] = [mise(model, w, m) for model in (joint, TwoStep().fit(curves), SingleCurves().fit(curves))]
            chosen.append(joint.scores.shape[1])
        of_w, of_m = errors.mean(axis=0).T
        cells = (
            str(noise),
            ", ".join(f"{1e6 * value:.1f}" for value in of_m),
            ", ".join(f"{value:.3f}" for value in of_w),
            f"{(errors.argmin(axis=1) == 0).all(axis=1).sum()} of {options.runs}",
            ", ".join(str(chosen.count(count)) for count in range(1, 5)),
        )
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
