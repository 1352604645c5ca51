"""The penalties and the number of components, by cross-validation (dissertation, 3.2.4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from monitor.models.monotone_fpca.basis import Sums
from monitor.models.monotone_fpca.scoring import Fit, fit_jointly
from monitor.records import Floats, Ints

FOLDS = 5  # the dissertation's, 3.2.4
MOST_COMPONENTS = 4  # tuning: each one tried costs a fit in every fold
# Tuning: grids on a log scale, from the simplest model to the freest.
MEAN_PENALTIES = (10.0, 1e-1, 1e-3, 1e-5, 1e-7)
COMPONENT_PENALTIES = (1e-1, 1e-2, 1e-3, 1e-5)
_STEPS = 20  # tuning: a fold's fit starts from a neighbouring setting's, and needs few
# Tuning: more curves than this add time to the choice and little else.
_MOST_CURVES = 64
# Tuning: a lighter penalty or a further component must cut the held-out squared error by more than this many blocks'
# worth. A component that the data has no use for shrinks to nothing, and would otherwise win half of the ties.
_LEAST_GAIN = 2.0


class Setting(NamedTuple):
    """What cross-validation chooses. All but the first are arguments of `fit_jointly`, in its order."""

    components: int
    mean_penalty: float
    component_penalty: float
    anchored: bool


# Tuning: the search starts from a model with freedom to spare, whose fits are good starts for the others.
_FIRST = Setting(components=2, mean_penalty=1e-5, component_penalty=1e-3, anchored=False)


@dataclass(frozen=True)
class Folds:
    """Some of the curves (`rows`), whole and as pairs of points to fit and points to predict."""

    rows: Ints
    whole: Sums
    pairs: list[tuple[Sums, Sums]]
    blocks: int

    @classmethod
    def of(cls, curves: Sequence[tuple[Floats, Floats]], blocks: Sequence[Ints] | None = None) -> Self:
        """Points of a curve with the same block number are held out together. Without any, each is its own block."""
        rng = np.random.default_rng(0)
        rows = np.sort(rng.permutation(len(curves))[:_MOST_CURVES])
        chosen = [curves[i] for i in rows]
        ranks = [np.argsort(np.argsort(t, kind="stable")) for t, _ in chosen]
        labels = [(rank + i if blocks is None else blocks[i]) % FOLDS for i, rank in zip(rows, ranks, strict=True)]
        whole = Sums.of(chosen)
        pairs = []
        for fold in range(FOLDS):
            # A curve keeps its points if it would be left with none.
            out = [(label == fold) & (label != fold).any() for label in labels]
            held = Sums.of([(t[mask], y[mask]) for (t, y), mask in zip(chosen, out, strict=True)])
            pairs.append((whole - held, held))
        units = whole.count.sum() if blocks is None else sum(len(np.unique(blocks[i])) for i in rows)
        return cls(rows, whole, pairs, int(units))

    @property
    def count(self) -> float:
        """How many points are predicted."""
        return max(sum(float(held.count.sum()) for _, held in self.pairs), 1.0)


def select(folds: Folds, first: Fit, components: int | None) -> tuple[Setting, dict[int, float]]:
    """The best setting, and the mean squared error of each number of components that was tried.

    The search is along one axis at a time. Each fold's fits start from that fold's own earlier ones: a start from
    a fit to all the points would carry the held-out ones in, and favour more components.
    """
    start = replace(first, gamma=first.gamma[folds.rows])
    tried: dict[Setting, tuple[float, list[Fit]]] = {}

    def error(setting: Setting, near: Setting | None = None) -> float:
        if setting not in tried:
            starts = tried[near][1] if near else [start] * FOLDS
            fits = [
                fit_jointly(kept, one.with_components(setting.components), *setting[1:], steps=_STEPS)
                for (kept, _), one in zip(folds.pairs, starts, strict=True)
            ]
            errors = [held.squared_error(fit.gamma).sum() for (_, held), fit in zip(folds.pairs, fits, strict=True)]
            tried[setting] = max(float(sum(errors)), 0.0) / folds.count, fits
        return tried[setting][0]

    def best_near(setting: Setting, others: list[Setting]) -> Setting:
        """`others` run from the simplest."""
        costs = [error(other, setting) * (1 + _LEAST_GAIN * rank / folds.blocks) for rank, other in enumerate(others)]
        return others[int(np.argmin(costs))]

    best = _FIRST if components is None else _FIRST._replace(components=components)
    error(best)
    best = best_near(best, [best._replace(mean_penalty=penalty) for penalty in MEAN_PENALTIES])
    best = best_near(best, [best._replace(anchored=True), best])
    best = best_near(best, [best._replace(component_penalty=penalty) for penalty in COMPONENT_PENALTIES])
    if components is not None:
        return best, {components: error(best)}
    errors = {}
    near = best
    for count in range(1, MOST_COMPONENTS + 1):
        errors[count] = error(best._replace(components=count), near)
        near = best._replace(components=max(count, _FIRST.components))
    chosen = min(errors, key=lambda count: errors[count] * (1 + _LEAST_GAIN * count / folds.blocks))
    return best._replace(components=chosen), errors
