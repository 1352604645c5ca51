"""What is remembered of one turbine's heading."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from monitor.engine.heading.angles import turn_deg
from monitor.records import DAY_MS, Floats, Windows

# The daily angles: the heading against the farm's, the vane's angle, and the wind direction less the heading.
NACELLE, VANE, DIRECTION = ANGLES = range(3)
# A step is still found across an outage of two months.
KEPT_DAYS = 90
_SHOWN_DAYS = 366
# The onset of a small loss is known only to within this. Tuning.
_SAME_ONSET_MS = 14 * DAY_MS
# Physics: a rotor further than this from the wind loses over half its power, and the controller stops it.
_LARGEST_YAW_DEG = 45.0


@dataclass(frozen=True, kw_only=True)
class Step:
    since: int  # the start of the first day at the new level
    size_deg: float  # clockwise
    days: int  # how many days of running have shown the new level, as far as they were counted
    of_vane: bool = False
    moves_direction: bool = False  # `wind_direction_deg` went with it
    is_own: bool = True  # False if as many turbines went one way as the other, so that it may be theirs

    @property
    def is_corrected(self) -> bool:
        """Whether it is taken off the wind direction for the models."""
        return self.moves_direction and self.is_own

    @property
    def could_be_yaw(self) -> bool:
        return abs(self.size_deg) <= _LARGEST_YAW_DEG

    def goes_with(self, loss_since: int | None) -> bool:
        """Whether a loss that began then may be this step's doing."""
        return self.could_be_yaw and loss_since is not None and abs(loss_since - self.since) <= _SAME_ONSET_MS


@dataclass(frozen=True)
class Heading:
    """What detectors are told. It changes only between days."""

    steps: tuple[Step, ...]  # of the last `KEPT_DAYS`, oldest first
    # The latest day's angles, from their usual level before any step. None if that day has none.
    nacelle_deg: float | None
    vane_deg: float | None


@dataclass
class HeadingRecord:
    last_day: int = -1
    # A row for each day up to `last_day` and a column for each of `ANGLES`, less its level and the known steps.
    days: Floats = field(default_factory=lambda: np.zeros((0, len(ANGLES))))
    levels_deg: Floats = field(default_factory=lambda: np.full(len(ANGLES), np.nan))
    steps: list[Step] = field(default_factory=list)
    shown: Windows = field(default_factory=Windows)  # a row a day of what `latest` said, for plots
    latest: Heading | None = None  # None for a turbine that has never sent either signal

    def days_until(self, day: int) -> Floats:
        """`KEPT_DAYS` rows, of which the last is for `day`, a later one than `last_day`."""
        table = np.full((KEPT_DAYS, len(ANGLES)), np.nan)
        kept = self.days[day - self.last_day :]
        table[: len(kept)] = kept
        return table

    def latest_step(self, angle: int) -> Step | None:
        """Of its heading, or of its vane."""
        for step in reversed(self.steps):
            if step.of_vane == (angle == VANE):
                return step
        return None

    def moved_deg(self) -> list[float]:
        """The sum of its own steps: of its heading, and of its vane."""
        sums_deg = [0.0, 0.0]
        for step in self.steps:
            if step.is_own:
                sums_deg[VANE if step.of_vane else NACELLE] += step.size_deg
        return sums_deg

    def show(self, nacelle_deg: float, vane_deg: float) -> None:
        """Publish the angles of `last_day`, which are NaN if it has none."""
        self.latest = Heading(self._steps_in_view(), _if_known(nacelle_deg), _if_known(vane_deg))
        angles = {"nacelle_deg": np.array([nacelle_deg], np.float32), "vane_deg": np.array([vane_deg], np.float32)}
        today = Windows({"time": np.array([self.last_day * DAY_MS]), **angles})
        self.shown = Windows.concat([self.shown.take(slice(1 - _SHOWN_DAYS, None)), today])

    def _steps_in_view(self) -> tuple[Step, ...]:
        """Those of the days that are kept."""
        start = (self.last_day - KEPT_DAYS) * DAY_MS
        return tuple(step for step in self.steps if step.since > start)

    @property
    def direction_shift_deg(self) -> float:
        """How far the north of its wind direction has moved since the watch began."""
        return total_deg(step for step in self.steps if step.is_corrected)

    def restate(self, history: Windows) -> Windows:
        """With each step taken out of the wind direction from its onset on, so also before it was found."""
        steps = sorted((step for step in self.steps if step.is_corrected), key=lambda step: step.since)
        if not (steps and "wind_direction_deg" in history.columns):
            return history
        shifts_deg = np.cumsum([0.0, *(step.size_deg for step in steps)])
        passed = np.searchsorted([step.since for step in steps], history["time"], side="right")
        direction_deg = (history["wind_direction_deg"] - shifts_deg[passed]) % 360
        return history.with_columns(wind_direction_deg=direction_deg.astype(np.float32))


def total_deg(steps: Iterable[Step]) -> float:
    """Where these steps lead, the short way round."""
    return turn_deg(sum(step.size_deg for step in steps))


def _if_known(angle_deg: float) -> float | None:
    return None if math.isnan(angle_deg) else angle_deg
