"""Sums over a run of segments: all that a verdict needs to know of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from monitor.engine.detectors.underperformance.noise import Noise
from monitor.engine.detectors.underperformance.views import View
from monitor.records import Floats, Windows

# Energy is summed between these wind speeds; the outer bins are open-ended.
WIND_EDGES_MS = np.arange(3.0, 17.0)
_NO_AMOUNT = 1e-9  # numerical: a view that was never heard has a loss of zero


@dataclass(frozen=True)
class Level:
    """One view's mean level over one segment or many."""

    amount: float = 0.0  # in average segments
    total: float = 0.0  # power over expected, less 1, times `amount`

    @classmethod
    def of(cls, view: View, noise: Noise | None) -> "Level":
        level, information = view.level()
        amount = float(noise.amount(information)) if noise else 0.0
        return cls(amount, amount * float(level))

    def __add__(self, other: "Level") -> "Level":
        return Level(self.amount + other.amount, self.total + other.total)

    @property
    def loss(self) -> float:
        """As a share of expected power."""
        return -self.total / self.amount if self.amount else 0.0


@dataclass(frozen=True)
class Totals:
    """The sufficient statistics of one segment or many."""

    start: int
    segments: int
    levels: dict[str, Level]  # by view, and for `Witnesses.left`
    expected_kwh: Floats  # by wind speed
    lost_kwh: dict[str, Floats]  # the same, in the `peer` view and in the `solo` view

    def __add__(self, later: "Totals") -> "Totals":
        return Totals(
            self.start,
            self.segments + later.segments,
            {view: level + later.levels[view] for view, level in self.levels.items()},
            self.expected_kwh + later.expected_kwh,
            {view: kwh + later.lost_kwh[view] for view, kwh in self.lost_kwh.items()},
        )

    def __deepcopy__(self, _: object) -> "Totals":
        """Nothing writes into one, and copying a detector's ninety would cost more than a refit."""
        return self

    @cached_property
    def level_table(self) -> Floats:
        """The amount and the total, in a row for each view in order of name."""
        return np.array([(level.amount, level.total) for _, level in sorted(self.levels.items())])

    def loss(self, view: str) -> float:
        return self.levels[view].loss

    def energy_loss(self, view: str) -> float:
        """Lost over expected energy. Unlike `loss` it is neither trimmed nor weighed by how telling a window is."""
        return float(self.lost_kwh[view].sum() / self.expected_kwh.sum())


def by_wind(segment: Windows, kwh: Floats) -> Floats:
    bins = WIND_EDGES_MS[1:-1].searchsorted(segment["wind_speed_ms"])
    return np.bincount(bins, kwh, len(WIND_EDGES_MS) - 1).astype(float)


def total(run: Sequence[Totals]) -> Totals:
    return sum(run[1:], run[0])


def level_of(run: Sequence[Totals], view: str) -> Level:
    return Level(sum(one.levels[view].amount for one in run), sum(one.levels[view].total for one in run))


def trailing_losses(run: Sequence[Totals]) -> dict[str, tuple[Floats, Floats]]:
    """By view, the mean loss and the amount of the last segment, of the last two, and so on."""
    amount, summed = np.array([one.level_table for one in reversed(run)]).cumsum(axis=0).T
    amount = amount + _NO_AMOUNT
    return dict(zip(sorted(run[-1].levels), zip(-summed / amount, amount, strict=True), strict=True))


def since_onset(run: list[Totals], view: str) -> list[Totals]:
    """The segments after the most likely step down."""
    loss, amount = trailing_losses(run)[view]
    score = loss * np.sqrt(amount)
    if len(score) > 1:
        # One segment alone is the noisiest reading of all, and the one that has just tripped the chart.
        score[0] = -np.inf
    return run[len(run) - 1 - int(score.argmax()) :]
