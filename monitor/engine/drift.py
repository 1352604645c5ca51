"""The slow wander of a healthy turbine's curve, which is followed and not alarmed on."""

from dataclasses import dataclass, field, replace

import numpy as np

from monitor.records import Floats

_KNOTS = np.array([4.0, 5.0, 6.0, 7.0, 8.5, 10.5, 13.0])
_PLACES = np.arange(float(len(_KNOTS)))
# In half-day segments. A segment waits a week before it counts, so an alarm can still withdraw it.
_MEMORY, QUARANTINE = 120, 14


def hats(wind: Floats) -> Floats:
    """How much each knot counts at each wind speed, along a new last axis."""
    return np.maximum(1 - np.abs(np.interp(wind, _KNOTS, _PLACES)[..., None] - _PLACES), 0)


@dataclass(frozen=True)
class Drift:
    """Power over expected power, less 1, by wind speed: a regression that forgets over about two months.

    Anemometers age, are cleaned and are swapped, and each time the apparent curve moves by a few percent.
    """

    information: Floats = field(default_factory=lambda: np.zeros(len(_KNOTS)))
    total: Floats = field(default_factory=lambda: np.zeros(len(_KNOTS)))
    waiting: list[Floats] = field(default_factory=list)  # each segment's `information` and `total`
    offsets: Floats = field(default_factory=lambda: np.zeros(len(_KNOTS)))
    level: float = 0.0
    age: int = 0

    def course(self, count: int) -> list["Drift"]:
        """The drift now, and after each of the next `count` segments, before they have joined those that wait.

        Up to `QUARANTINE` segments ahead, that follows from the ones already waiting.
        """
        course = [self] * (1 + min(QUARANTINE - len(self.waiting), count))
        sums = np.array([self.information, self.total])
        for index, news in enumerate(self.waiting[: count + 1 - len(course)], 1):
            sums = sums * (1 - 1 / _MEMORY) + news
            course.append(_estimate(sums, self.waiting[index:], self.age + index))
        return course

    def joined_by(self, news: list[Floats]) -> "Drift":
        return Drift(self.information, self.total, self.waiting + news, self.offsets, self.level, self.age)

    def withdrawn(self) -> "Drift":
        return replace(self, waiting=[])


def _estimate(sums: Floats, waiting: list[Floats], age: int) -> Drift:
    """Until its memory has filled, and at wind speeds seldom seen, the estimate leans on what is known better."""
    information, total = sums
    known, summed = map(sum, sums.tolist())
    lean = known * QUARANTINE / age * max(1 - age / _MEMORY, 0)
    level = summed / (known + lean + 1e-9)
    lean = 0.02 * known + lean / len(_KNOTS) + 1e-9
    return Drift(information, total, waiting, (total + lean * level) / (information + lean), level, age)
