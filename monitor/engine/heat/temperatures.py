"""All that is kept of one turbine's temperatures. It is stored when it changes, which is about once a day."""

from dataclasses import dataclass, field

import numpy as np

from monitor.config import Config
from monitor.engine.baseline.history import History
from monitor.engine.heat.hours import hourly
from monitor.engine.heat.model import HeatModel
from monitor.engine.heat.readings import Limit, Reading
from monitor.engine.state import StateStore
from monitor.records import DAY_MS, Windows, distinct

# A year to plot or to learn anew from, and a month's margin. The days that the model has learned from are kept too.
_KEPT_DAYS = 400


@dataclass(frozen=True)
class Learned:
    """What a fit has made of one component."""

    days: int
    own_limit: Limit
    rise_limit: Limit


@dataclass
class Temperatures:
    """Its tables have a column for each component, named as in the windows."""

    history: History  # of hours
    columns: list[str] = field(default_factory=list)  # that are watched
    model: HeatModel | None = None
    learned: dict[str, Learned] = field(default_factory=dict)  # by component
    learned_days: set[int] = field(default_factory=set)
    fitted_day: int = 0
    fitted_under: str = ""  # the settings and exclusions of that day
    days_seen: dict[str, int] = field(default_factory=dict)  # by component: towards its first fit
    problems: dict[str, str] = field(default_factory=dict)  # by component: a key of `thermometers.PROBLEMS`
    guide: Windows = field(default_factory=Windows)  # healthy days' residuals, for its limits and its neighbours
    rises: Windows = field(default_factory=Windows)  # each day's rise as it was judged
    unread_days: set[int] = field(default_factory=set)  # filed, and not yet judged
    readings: list[Reading] = field(default_factory=list)  # until the detector has had them

    def file(self, windows: Windows, store: StateStore, config: Config, rated_kw: float | None) -> set[int]:
        """Add flagged windows, in time order, to the history. Returns their days."""
        if not len(windows):
            return set()
        hours, problems = hourly(windows, config, rated_kw)
        if not len(hours):
            return set()
        self.history.write(store, hours)
        days = set(distinct(hours["time"] // DAY_MS).tolist())
        if max(days) == max(self.history.days):
            self.problems |= problems
        return days

    def keep_only_watched(self, store: StateStore, config: Config) -> None:
        """Free what belongs to components that the config no longer names."""
        columns = list(config.watched_columns.values())
        gone = set(self.columns) - set(columns)
        self.columns = columns
        if not gone:
            return
        hours = _without(self.history.read(store), gone)
        self.history.keep_only(store, set())
        self.history.write(store, hours)
        self.guide, self.rises = _without(self.guide, gone), _without(self.rises, gone)
        self.learned = {name: one for name, one in self.learned.items() if name in config.watch}
        self.days_seen = {name: days for name, days in self.days_seen.items() if name in config.watch}
        self.problems = {name: problem for name, problem in self.problems.items() if name in config.watch}
        self.fitted_under = ""

    def expire(self, store: StateStore, today: int) -> None:
        """Let go of the days that nothing needs."""
        first_day = min(today, max(self.history.days, default=today)) - _KEPT_DAYS
        self.history.keep_only(store, {day for day in self.history.days if day >= first_day} | self.learned_days)
        self.rises = self.rises.take(self.rises["time"] >= first_day * DAY_MS)
        self.guide = self.guide.take(np.isin(self.guide["time"] // DAY_MS, list(self.history.days)))


def _without(table: Windows, names: set[str]) -> Windows:
    return Windows({name: column for name, column in table.columns.items() if name not in names})
