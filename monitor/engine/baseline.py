"""What a turbine's models may learn from, and when they are fitted again."""

from dataclasses import dataclass, field

from monitor.config import Config
from monitor.engine.history import History
from monitor.records import DAY_MS, Ints, Mask, distinct

# Days with usable windows that make a year: some days are calm from end to end.
YEAR_DAYS = 340


@dataclass(frozen=True)
class Period:
    start: int
    end: int
    reason: str


@dataclass
class Baseline:
    """The first healthy year is kept for good. After it, refits add the latest year, at the first one's level."""

    history: History
    start: int = 0  # a reset moves it
    vouched_until: int = 0  # the end of imported history
    windows: int = 0
    faults: list[Period] = field(default_factory=list)
    exclusions: list[Period] = field(default_factory=list)
    fitted_day: int | None = None
    retry_day: int = 0
    trained_days: int = 0
    trained_windows: int = 0
    year_ends: int | None = None  # the first day after the first year
    stale: bool = False
    problem: str = ""

    @property
    def state(self) -> str:
        if self.fitted_day is None:
            return "learning"
        return "provisional" if self.year_ends is None else "established"

    def due(self, day: int, config: Config, *, suspect: bool, coming: int = 0) -> bool:
        """Whether to fit on `day`, if `coming` more windows have been added by then."""
        if self.windows + coming < config.baseline.min_windows or day < self.retry_day:
            return False
        if self.fitted_day is None:
            return self.stale or day * DAY_MS >= self._until(config)
        if self.stale or suspect:
            return self.stale
        if self.year_ends is not None:
            return day - self.fitted_day >= config.baseline.refit_days
        # Each time that it has doubled, and then every ten weeks or so until the year is full.
        return day - self.fitted_day >= min(max(self.trained_days, 7), 75, max(YEAR_DAYS + 5 - self.trained_days, 30))

    def healthy(self, time: Ints) -> Mask:
        keep = time >= self.start
        for period in self.faults + self.exclusions:
            keep &= (time < period.start) | (time >= period.end)
        return keep

    def learnable_before(self, day: int, config: Config) -> int:
        """The newest days may hold the start of a fault that no chart has seen yet."""
        if self.fitted_day is None:
            return day * DAY_MS
        quarantine = min(len(self.history.days) // 6, 30)
        return max((day - quarantine) * DAY_MS, self._until(config), self.vouched_until)

    def fitted(self, day: int, time: Ints) -> None:
        """Record a fit on the windows at `time`."""
        days = distinct(time // DAY_MS)
        self.fitted_day, self.trained_days, self.trained_windows = day, len(days), len(time)
        self.stale, self.problem = False, ""
        if self.year_ends is None and len(days) >= YEAR_DAYS:
            self.year_ends = int(days[-1]) + 1

    def days_to_keep(self, today: int) -> set[int]:
        if self.year_ends is None:
            return self.history.days
        return {day for day in self.history.days if day < self.year_ends or day >= today - 365}

    def _until(self, config: Config) -> int:
        return config.time_ms(config.baseline.until) if config.baseline.until else 0
