"""A turbine's `Temperatures` in the state store, and what the turbine and an operator's commands do to them."""

from dataclasses import replace

from monitor.config import Config
from monitor.engine.baseline.history import History
from monitor.engine.heat.readings import Reading
from monitor.engine.heat.temperatures import Temperatures
from monitor.engine.state import StateStore
from monitor.records import Windows


class Heat:
    """Nothing is stored for a farm that watches no temperature."""

    def __init__(self, key: str, store: StateStore, config: Config) -> None:
        self._key, self._store, self._config = key, store, config
        self.state = store.load(key, Temperatures) or self._blank()

    @property
    def readings(self) -> tuple[Reading, ...]:
        return tuple(self.state.readings)

    def save(self) -> None:
        self._store.save(self._key, self.state)

    def file(self, windows: Windows, rated_kw: float | None, *, to_judge: bool = True) -> None:
        """Take the flagged windows of days that have ended. They are judged at the next start of a day."""
        if self._config.watch:
            self.state.keep_only_watched(self._store, self._config)
            days = self.state.file(windows, self._store, self._config, rated_kw)
            if to_judge:
                self.state.unread_days |= days
            else:
                self.state.fitted_under = ""
            self.save()
        elif self.state.columns:
            self._discard()

    def forget_model(self) -> None:
        """Go back to learning. What it may learn from is the baseline's business."""
        if self.state.columns:
            self.state = Temperatures(self.state.history, self.state.columns)
            self.save()

    def take_over(self, old: "Heat") -> None:
        """From a turbine that goes on as this one."""
        if old.state.columns:
            history = self.state.history
            history.write(self._store, old.state.history.read(self._store))
            self.state = replace(old.state, history=history)
            self.save()
            old._discard()

    def _discard(self) -> None:
        self.state.history.keep_only(self._store, set())
        self._store.delete(self._key)
        self.state = self._blank()

    def _blank(self) -> Temperatures:
        return Temperatures(History(f"{self._key}/hours"))
