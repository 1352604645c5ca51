"""The spread models: the dissertation's simulation, noisy flags, a large farm, and the Kelmarsh event log.

- `paper`: Table 4.1 is matched within 0.0005. Over 30 fits to 500 subjects, the mean of each η is within 0.11 of the
  truth, and its standard deviation is at most 0.25.
- `noise`: false positive and negative rates of 4.5 and 3%, 10 and 20%, 20 and 10% are found within 0.6 points. States
  are right 99.4, 96.5 and 96.6% of the time; the flags 96.2, 85.8 and 83.8%.
- `scale`: both models on 50 turbines and 1,000 episodes of 20 steps take 38 s and 301 MB, on a core of a 2 GHz Xeon.
- `kelmarsh DATA` fits 2016 to 2018, and predicts each next step's first flags from 2019 to mid-2021. The rival gives
  each turbine a constant risk. The gain is the fall in log loss, with a 90% interval from resampling episodes.

                    Episodes fitted, scored  Gain                  Hits foreseen, seen  Gain with --cleaned
    All stops       865, 755                 +1.3% (-0.9 to +3.3)  279, 313             -22.3%
    Forced outages  141, 61                  docs/detection.md     21, 37               +2.7%
    Warnings        281, 432                 +0.5% (-0.8 to +1.8)  78, 151              -13.2%

Cleaning hurts, as it takes brief real stops for stray flags. First flags became the default after the --cleaned results
were seen, on a comparison within 2016 to 2018.
"""

import argparse
import itertools
import resource
import time
from pathlib import Path

import numpy as np
from scipy.special import expit
from threadpoolctl import threadpool_limits

from monitor.config import load_config
from monitor.inputs.files.status_log import read_status_log
from monitor.models import AutologisticNetwork, HiddenMarkovNetwork
from monitor.records import HOUR_MS, MINUTE_MS, Floats, iso
from monitor.studies.spread.episodes import cut_episodes, with_ending
from monitor.studies.spread.source import Flags
from monitor.studies.spread.study import study_spread

# Table 4.1: for each state, in binary order, the thousandths of each state that can follow it.
TABLE = (
    (112, 47, 53, 99, 60, 32, 28, 68, 68, 28, 32, 60, 99, 53, 47, 112),
    (94, 198, 64, 136, 57, 120, 106, 225),
    (106, 198, 57, 136, 64, 120, 94, 225),
    (292, 201, 177, 331),
    (120, 64, 57, 136, 198, 106, 94, 225),
    (121, 256, 200, 423),
    (111, 266, 183, 439),
    (378, 622),
    (136, 57, 64, 120, 198, 106, 94, 225),
    (112, 237, 209, 442),
    (128, 239, 186, 447),
    (349, 651),
    (318, 170, 150, 361),
    (321, 679),
    (294, 706),
    (1000,),
)
ETA = np.array([[0, 1, 0, 0], [1, 0, 0, 0.25], [0, 0, 0, 1.5], [0, 0.25, 1.5, 0]])
SPLIT_MS = 1_546_300_800_000  # 2019-01-01


def network(beta: Floats, eta0: Floats, eta1: Floats) -> AutologisticNetwork:
    model = AutologisticNetwork()
    model.beta, model.eta0, model.eta1 = beta, eta0, eta1
    return model


def paper_rows() -> list[tuple]:
    model = network(np.zeros(4), ETA, ETA)
    return [model.next_states([int(bit) for bit in f"{state:04b}"]) for state in range(16)]


def table_error() -> float:
    return max(
        np.abs(row[1] - np.array(printed) / 1000).max() for row, printed in zip(paper_rows(), TABLE, strict=True)
    )


def paper_subjects(seed: int, count: int = 500) -> list[Floats]:
    """Section 4.2.5."""
    rng, rows = np.random.default_rng(seed), paper_rows()
    subjects = [[state] for state in (rng.random((count, 4)) < 0.25).astype(int)]
    for subject in subjects:
        while not subject[-1].all():
            states, probability = rows[subject[-1] @ [8, 4, 2, 1]]
            subject.append(rng.choice(states, p=probability))
    return [np.array(subject) for subject in subjects]


def ring(sites: int, episodes: int, steps: int, errors: tuple[float, float], seed: int = 0) -> tuple[Floats, Floats]:
    """True states and noisy flags of a farm in which each turbine drags the next."""
    rng = np.random.default_rng(seed)
    states = [rng.random((episodes, sites)) < 0.1]
    for _ in range(steps - 1):
        states.append(states[-1] | (rng.random((episodes, sites)) < expit(-3.5 + 2 * np.roll(states[-1], 1, axis=1))))
    true = np.stack(states, axis=1)
    return true.astype(float), (true ^ (rng.random(true.shape) < np.where(true, errors[1], errors[0]))).astype(float)


def paper() -> None:
    print(f"Table 4.1: largest error {table_error():.4f}")
    fits = [AutologisticNetwork().fit(paper_subjects(seed)) for seed in range(30)]
    upper = np.triu_indices(4, 1)
    print("true η", ETA[upper])
    for name in ("eta0", "eta1"):
        values = np.array([getattr(fit, name)[upper] for fit in fits])
        print(name, "mean", values.mean(axis=0).round(2), "sd", values.std(axis=0).round(2))


def noise() -> None:
    for errors in ((0.045, 0.03), (0.1, 0.2), (0.2, 0.1)):
        true, flags = ring(6, 300, 15, errors)
        model = HiddenMarkovNetwork().fit(list(flags))
        print(
            f"error rates {errors}: found {model.false_positive:.3f}, {model.false_negative:.3f}; "
            f"right: flags {np.mean(flags == true):.1%}, states {np.mean(np.array(model.states) == true):.1%}"
        )


def scale() -> None:
    flags = ring(50, 1_000, 20, (0.045, 0.03))[1]
    began, processor = time.perf_counter(), time.process_time()
    cleaner = HiddenMarkovNetwork().fit(list(flags))
    print(f"hidden Markov model: {time.process_time() - processor:.1f} s, converged: {cleaner.converged}")
    model = AutologisticNetwork().fit(cleaner.states)
    model.risk(np.eye(50)[0])
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    weakest = np.diag(np.roll(model.eta1, 1, axis=0)).min()
    print(
        f"with the network and a risk: {time.process_time() - processor:.1f} s of processor time, "
        f"{time.perf_counter() - began:.1f} s in all, {megabytes:.0f} MB; "
        f"links above the weakest true one, itself included: {(np.triu(model.eta1) >= weakest).sum()} (50 are true)"
    )


def _steps(tables: list[Floats]) -> tuple[Floats, Floats, Floats]:
    """Each step's state before and after, and its episode. A turbine is hit from its first raw flag on."""
    states = [with_ending(np.maximum.accumulate(table == 1)) for table in tables]
    episode = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    return np.vstack([one[:-1] for one in states]), np.vstack([one[1:] for one in states]), episode


def kelmarsh(data: Path) -> None:
    """Fitted as `spread` does on 2016 to 2018; scored on the raw flags of later years."""
    events = read_status_log(data / "kelmarsh" / "events_2016_2021.csv.gz", load_config(None))
    print(f"fitted before {iso(SPLIT_MS)}; log loss in thousandths a turbine at risk a step")
    kinds = (("stopped", ""), ("stopped", "forced outage"), ("warning", ""))
    for (kind, match), cleaned in itertools.product(kinds, (False, True)):
        early, late = Flags(kind), Flags(kind)
        early.add_events([event for event in events if event.start < SPLIT_MS], match)
        late.add_events([event for event in events if event.start >= SPLIT_MS], match)
        study = study_spread(early, gap_ms=HOUR_MS, cleaned=cleaned)
        before, after, _ = _steps(study.episodes.flags)
        independent = ((after - before).sum(axis=0) + 0.5) / ((1 - before).sum(axis=0) + 1)
        before, after, episode = _steps(cut_episodes(late, 10 * MINUTE_MS, HOUR_MS).flags)
        distinct, which = np.unique(before, axis=0, return_inverse=True)
        risk, at_risk = np.array([study.network.risk(state) for state in distinct])[which], before == 0
        ours, theirs, count = (
            np.bincount(episode, values.sum(axis=1))
            for values in (
                *(-np.log(np.where(at_risk, np.where(after, p, 1 - p), 1)) for p in (risk, independent)),
                at_risk,
            )
        )
        draws = np.random.default_rng(0).integers(len(ours), size=(1_000, len(ours)))
        low, high = np.quantile(1 - ours[draws].sum(axis=1) / theirs[draws].sum(axis=1), [0.05, 0.95])
        print(
            f"{kind} {match}{' --cleaned' * cleaned}: episodes {len(study.episodes.flags)}, {len(ours)}; "
            f"network {1e3 * ours.sum() / count.sum():.1f}, independent {1e3 * theirs.sum() / count.sum():.1f}; "
            f"gain {1 - ours.sum() / theirs.sum():+.1%} ({low:+.1%} to {high:+.1%}); "
            f"hits foreseen {risk[at_risk].sum():.0f}, seen {after[at_risk].sum():.0f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["paper", "noise", "scale", "kelmarsh"])
    parser.add_argument("data", type=Path, nargs="?", help="the folder that holds kelmarsh/")
    arguments = parser.parse_args()
    if arguments.part == "kelmarsh" and arguments.data is None:
        parser.error("kelmarsh needs the data folder")
    with threadpool_limits(1):
        {"paper": paper, "noise": noise, "scale": scale, "kelmarsh": lambda: kelmarsh(arguments.data)}[arguments.part]()
