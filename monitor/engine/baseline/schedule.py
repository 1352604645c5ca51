"""What a turbine's models may learn from, and when they are fitted again."""

from dataclasses import dataclass, field

from monitor.config import Config
from monitor.engine.baseline.history import History
from monitor.engine.baseline.new_level import NewLevel
from monitor.records import DAY_MS, Ints, Mask, Period

# Days with usable windows that make a year: some days are calm from end to end. Tuning.
YEAR_DAYS = 340
# A young baseline is fitted again each time that it has doubled, but within these limits. Tuning, for the cost of fits.
_SOONEST_REFIT_DAYS, _LATEST_REFIT_DAYS = 7, 75
# Its last fit is timed for just after the year is full, but at least this long after the one before. Tuning.
_LAST_REFIT_MARGIN_DAYS, _LAST_REFIT_LEAST_DAYS = 5, 30
# The newest days may hold the start of a fault that no chart has seen yet. Tuning: a small loss is found within
# a month, and a young baseline can spare only one day in six.
_QUARANTINE_DAYS, _QUARANTINE_ONE_DAY_IN = 30, 6
# After a fit has failed, this much more data may mend it. Tuning.
_RETRY_DAYS = 7


@dataclass
class Baseline:
    """The first healthy year is kept for good. After it, refits add the latest year, at the first one's level.

    A `day` counts from the Unix epoch.
    """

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
    stale: bool = False  # the history or the config has changed under the model
    problem: str = ""
    new_levels: list[NewLevel] = field(default_factory=list)  # that an operator has accepted, in order

    @property
    def state(self) -> str:
        if self.fitted_day is None:
            return "learning"
        return "provisional" if self.year_ends is None else "established"

    @property
    def settled(self) -> bool:
        """An established baseline keeps its curve and limits; a refit renews tempGP's f alone."""
        return self.year_ends is not None and not self.stale

    def due(self, day: int, config: Config, *, suspect: bool) -> bool:
        """Whether to fit on `day`. A routine refit waits while the turbine is `suspect`."""
        if self.windows < config.baseline.min_windows or day < self.retry_day:
            return False
        if self.stale:
            return True
        if self.fitted_day is None:
            return day * DAY_MS >= _configured_end(config)
        return not suspect and day - self.fitted_day >= self._days_between_fits(config)

    def earliest_first_fit(self, day: int, unfiled_windows: int, config: Config) -> int:
        """The first day on which it can be `due`, if all its windows from `day` on are usable."""
        lacking = config.baseline.min_windows - self.windows - unfiled_windows
        enough_windows = day + max(lacking, 0) * config.window.ms // DAY_MS
        return max(enough_windows, self.retry_day, 0 if self.stale else _configured_end(config) // DAY_MS)

    def healthy(self, time: Ints) -> Mask:
        """Which times lie in no fault and no exclusion."""
        keep = time >= self.start
        for period in self.faults + self.exclusions:
            keep &= ~period.holds(time)
        return keep

    def learnable_before(self, day: int, config: Config) -> int:
        """The time up to which a fit on `day` may learn."""
        if self.fitted_day is None:
            return day * DAY_MS
        quarantine = min(len(self.history.days) // _QUARANTINE_ONE_DAY_IN, _QUARANTINE_DAYS)
        return max((day - quarantine) * DAY_MS, _configured_end(config), self.vouched_until)

    def note_fit(self, day: int, days: Ints, windows: int) -> None:
        """Record a fit on so many `windows`, from these `days` in order."""
        self.fitted_day = day
        self.trained_days, self.trained_windows = len(days), windows
        self.stale = False
        self.problem = ""
        if self.year_ends is None and len(days) >= YEAR_DAYS:
            self.year_ends = int(days[-1]) + 1

    def note_failure(self, day: int, problem: str) -> None:
        self.problem = problem
        self.retry_day = day + _RETRY_DAYS

    def days_to_keep(self, today: int) -> set[int]:
        """The first year and the latest."""
        if self.year_ends is None:
            return self.history.days
        return {day for day in self.history.days if day < self.year_ends or day >= today - 365}

    def _days_between_fits(self, config: Config) -> int:
        if self.year_ends is not None:
            return config.baseline.refit_days
        until_doubled = max(self.trained_days, _SOONEST_REFIT_DAYS)
        until_a_year = max(YEAR_DAYS + _LAST_REFIT_MARGIN_DAYS - self.trained_days, _LAST_REFIT_LEAST_DAYS)
        return min(until_doubled, until_a_year, _LATEST_REFIT_DAYS)


def _configured_end(config: Config) -> int:
    return config.time_ms(config.baseline.until) if config.baseline.until else 0
