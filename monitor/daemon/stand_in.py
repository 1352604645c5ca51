"""A light copy of the engine that never fits, and finds stops and silences while the real one waits for its models."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar, cast

from monitor.config import Config
from monitor.config.by_exception import for_live_stream
from monitor.engine.baseline.expected import ExpectedPower
from monitor.engine.commands import Command
from monitor.engine.detectors import DETECTORS
from monitor.engine.detectors.standstill import Standstill
from monitor.engine.engine import Engine
from monitor.engine.results import Results
from monitor.records import DAY_MS, Alarm, Kind, Samples, Windows
from monitor.store.database import Connection, get_meta
from monitor.store.inbox import Entry, Lull
from monitor.store.state_records import StateRecords

Record = TypeVar("Record")
# The alarms that need no new model.
_EARLY_KINDS = (Kind.STOPPED, Kind.NO_DATA)
# A detector sees only the flags of those before it, so these cannot change a stop. They start blank.
_NOT_NEEDED = tuple(kind.name for kind in DETECTORS[DETECTORS.index(Standstill) + 1 :])
_MORE_WINDOWS_THAN_ANY_BASELINE = 2**62
# More data than this during one fit is a backlog. Its alarms are old news, and better told with their cost.
_LONGEST_LIVE_MS = 2 * DAY_MS


class StandIn:
    """It starts from the last commit, and stores nothing. `models` are the real engine's, by turbine number."""

    def __init__(self, db: Connection, config: Config, models: Mapping[int, ExpectedPower]) -> None:
        baseline = config.baseline.model_copy(update={"min_windows": _MORE_WINDOWS_THAN_ANY_BASELINE})
        never_fitting = for_live_stream(config).model_copy(update={"baseline": baseline, "watch": {}})
        self.engine = Engine(never_fitting, _LastCommit(db, models))
        self.position = int(get_meta(db, "position", "0"))
        self._windows = 0
        self._renamed_or_removed: set[str] = set()

    @property
    def is_in_a_backlog(self) -> bool:
        """Whether it has been through more data than a live farm sends during a fit."""
        return self._windows * self.engine.config.window.ms > _LONGEST_LIVE_MS * len(self.engine.present)

    def take(self, entry: Entry) -> list[Alarm]:
        """The events that may be published early."""
        content = entry.content
        if isinstance(content, Samples):
            found = self.engine.process(content)
        elif isinstance(content, Lull):
            found = content.noticed_by(self.engine)
        else:
            found = self._execute(content)
        self.position = entry.seq
        self._windows += len(found.windows)
        return [one for one in found.alarms if one.kind in _EARLY_KINDS and one.turbine not in self._renamed_or_removed]

    def lull(self, elapsed_ms: int) -> Lull | None:
        """What to put in the inbox, if hearing nothing for this long makes any turbine silent."""
        clock = self.engine.farm.clock
        trial = replace(clock, presumed_silent=set(clock.presumed_silent))
        return Lull(clock.now, elapsed_ms) if trial.presume_silence(elapsed_ms, self.engine.config) else None

    def _execute(self, command: Command) -> Results:
        """Commands count: no stop is raised in a period that has just been excluded."""
        if command.action in ("rename", "remove"):  # only the real engine moves a turbine's topics
            self._renamed_or_removed |= {*command.turbines, command.new_name}
        if command.action == "accept" or (command.alarm and command.alarm.kind not in _EARLY_KINDS):
            return Results(self.engine.farm.names)
        return self.engine.execute(command)


class _LastCommit:
    """A state store without the large records: histories and charts are left out, and models are borrowed."""

    def __init__(self, db: Connection, models: Mapping[int, ExpectedPower]) -> None:
        self._records = StateRecords(db)
        self._models = {f"turbine/{index}/model": model for index, model in models.items()}

    def load(self, key: str, kind: type[Record]) -> Record | None:
        if kind is ExpectedPower:
            return cast(Record | None, self._models.get(key))
        if kind is Windows or key.endswith(tuple(f"/detector/{name}" for name in _NOT_NEEDED)):
            return None
        return self._records.load(key, kind)

    def save(self, key: str, record: object) -> None:
        """Nothing is kept."""

    def delete(self, key: str) -> None:
        """Nothing is kept."""
