"""The engine's shelf in SQLite. Changes wait aside until they can commit with the results that they led to."""

import os
import tempfile
import weakref
from collections.abc import Iterator, MutableMapping
from pathlib import Path

from monitor.store.database import Connection

# A round of fits rewrites every history in it, which for a large farm is more than memory should hold.
_IN_MEMORY_BYTES = 16 << 20


class StoredShelf(MutableMapping[str, bytes]):
    """Many changes wait in a nameless file, in `folder` if it can be written to: /tmp is often memory."""

    def __init__(self, db: Connection, folder: Path | None = None) -> None:
        self._db, self._folder = db, str(folder) if folder and os.access(folder, os.W_OK) else None
        self._start_afresh()

    def __getitem__(self, key: str) -> bytes:
        if place := self._changed.get(key):
            self._aside.seek(place[0])
            return self._aside.read(place[1])
        row = self._db.execute("SELECT value FROM shelf WHERE key = ?", (key,)).fetchone()
        if key in self._changed or not row:
            raise KeyError(key)
        return bytes(row[0])

    def __setitem__(self, key: str, value: bytes) -> None:
        self._changed[key] = self._aside.seek(0, os.SEEK_END), self._aside.write(value)

    def __delitem__(self, key: str) -> None:
        self._changed[key] = None

    def __iter__(self) -> Iterator[str]:
        keys = {key for (key,) in self._db.execute("SELECT key FROM shelf")} | set(self._changed)
        return iter(sorted(key for key in keys if self._changed.get(key, True)))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def flush(self) -> None:
        """Write the changes, inside the caller's transaction. If that fails, start again from a new shelf."""
        for key, place in self._changed.items():
            if place is None:
                self._db.execute("DELETE FROM shelf WHERE key = ?", (key,))
            else:
                self._db.execute("INSERT OR REPLACE INTO shelf VALUES (?, ?)", (key, self[key]))
        self._close()
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._changed: dict[str, tuple[int, int] | None] = {}  # offset and size, or None for a deletion
        self._aside = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES, dir=self._folder)  # noqa: SIM115
        self._close = weakref.finalize(self, self._aside.close)
