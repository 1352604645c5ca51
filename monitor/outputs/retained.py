"""Which turbines have retained topics on the broker, so that those of one that has gone can be cleared."""

import json
from collections.abc import Collection

from monitor.store.database import Connection, get_meta, set_meta

_KEY = "published_turbines"


class PublishedNames:
    """It is stored, as a turbine can be renamed or removed while the daemon is down."""

    def __init__(self, db: Connection) -> None:
        self._db = db
        self.names: set[str] = set(json.loads(get_meta(db, _KEY, "[]")))

    def change(self, *, add: Collection[str] = (), drop: Collection[str] = ()) -> None:
        """Add a name before its first message is sent, and drop it once the broker has cleared its topics."""
        names = self.names.union(add).difference(drop)
        if names != self.names:
            set_meta(self._db, _KEY, json.dumps(sorted(names)))
            self.names = names
