"""The engine on its stored state. Model state, the read position and results commit together or not at all."""

import json
from collections import Counter
from dataclasses import replace

from monitor.config import Config
from monitor.config.by_exception import for_live_stream
from monitor.engine.commands import Command
from monitor.engine.engine import Engine
from monitor.engine.fits import Mapper
from monitor.engine.results import Results
from monitor.errors import InputError
from monitor.records import DAY_MS, Alarm, Samples
from monitor.store import action_log, early_alarms, set_aside
from monitor.store import results as stored
from monitor.store.database import Connection, get_meta, set_meta, transaction
from monitor.store.inbox import Entry, Lull
from monitor.store.settings import fingerprint, reconcile
from monitor.store.state_records import StateRecords


class StoredEngine:
    """After a crash the inbox is read again from the last commit, and gives the same results again."""

    def __init__(self, db: Connection, config: Config, mapper: Mapper = map) -> None:
        self._db = db
        self._config = config
        self._records = StateRecords(db, config.state_dir)
        try:
            self.engine = Engine(for_live_stream(config), self._records, mapper, late_data=True)
        except (ValueError, TypeError) as error:
            raise InputError(f"the state in {config.state_dir} is damaged ({error}). Restore a backup") from None
        reconcile(get_meta(db, "settings"), config, self.engine)
        self.position = self.committed_position = int(get_meta(db, "position", "0"))
        self.counts: Counter[str] = Counter(json.loads(get_meta(db, "counts", "{}")))
        self.uncommitted: list[Results] = []
        self._actions: list[action_log.Logged] = []
        self._renamed: list[tuple[str, str]] = []
        self._tidied_day = 0

    def take(self, entry: Entry) -> Results:
        if isinstance(entry.content, Samples):
            results = self.engine.process(entry.content)
        elif isinstance(entry.content, Lull):
            results = entry.content.noticed_by(self.engine)
        else:
            command = entry.content
            results = self._execute(command)
            self._actions.append(action_log.entry_for(command, entry.seq, entry.received, results.refusal))
            if command.action == "rename" and not results.refusal:
                self._renamed.append((command.turbines[0], command.new_name))
        self.position = entry.seq
        return self.note(results)

    def note(self, results: Results) -> Results:
        self.counts.update(results.counts)
        if len(results.windows) or results.alarms or results.too_old:
            self.uncommitted.append(results)
        return results

    def commit(self) -> None:
        self.engine.save()
        db, names = self._db, [turbine.name for turbine in self.engine.turbines]
        with transaction(db):
            self._records.flush()
            for results in [Results(names), *self.uncommitted]:
                stored.write(db, replace(results, alarms=[]))
                set_aside.put(db, Samples.concat(results.too_old), set_aside.TOO_OLD)
            early_alarms.settle(db, self._uncommitted_alarms(), self.position)
            for old, new in self._renamed:
                stored.rename(db, old, new)
            action_log.write(db, self._actions)
            set_meta(db, "position", str(self.position))
            set_meta(db, "settings", json.dumps(fingerprint(self._config)))
            set_meta(db, "counts", json.dumps(self.counts))
            db.execute("DELETE FROM inbox WHERE seq <= ?", (self.position,))
            # The median turbine's day, so that one turbine's wrong date cannot erase the rest.
            days = sorted(turbine.state.day for turbine in self.engine.present)
            if days and (day := days[(len(days) - 1) // 2]) > self._tidied_day:
                stored.forget(db, day * DAY_MS, self._config.storage.window_days)
                self._tidied_day = day
        self.uncommitted, self.committed_position = [], self.position
        self._actions, self._renamed = [], []

    def _execute(self, command: Command) -> Results:
        if command.alarm and early_alarms.is_unconfirmed(self._db, command.alarm, self._uncommitted_alarms()):
            refusal = f"alarm {command.alarm.id} was raised during a fit, and has since been withdrawn"
            return Results(self.engine.farm.names, refusal=refusal)
        return self.engine.execute(command)

    def _uncommitted_alarms(self) -> list[Alarm]:
        return [alarm for results in self.uncommitted for alarm in results.alarms]
