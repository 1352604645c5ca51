"""The engine's state store in SQLite. Changes wait aside until they can commit with the results that they led to."""

import os
import tempfile
import weakref
from pathlib import Path
from typing import TypeVar

from monitor.store.codec import decode, encode
from monitor.store.database import Connection

Record = TypeVar("Record")
# A round of fits rewrites every history, which for a large farm is more than memory should hold.
_IN_MEMORY_BYTES = 4 << 20
# Unlike REPLACE, this writes only the pages that differ. A fit changes just one column of each history.
_PUT = "INSERT INTO records VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value"


class StateRecords:
    """Many changes wait in a nameless file, in `folder` if it can be written to: /tmp is often memory."""

    def __init__(self, db: Connection, folder: Path | None = None) -> None:
        self._db = db
        self._folder = str(folder) if folder and os.access(folder, os.W_OK) else None
        self._start_afresh()

    def load(self, key: str, kind: type[Record]) -> Record | None:
        raw = self._read(key)
        return None if raw is None else decode(raw, kind)

    def save(self, key: str, record: object) -> None:
        self._changed[key] = self._aside.seek(0, os.SEEK_END), self._aside.write(encode(record))

    def delete(self, key: str) -> None:
        self._changed[key] = None

    def flush(self) -> None:
        """Write the changes, inside the caller's transaction. If that fails, start again from a new store."""
        for key, place in self._changed.items():
            if place is None:
                self._db.execute("DELETE FROM records WHERE key = ?", (key,))
            else:
                self._db.execute(_PUT, (key, self._read(key)))
        self._close()
        self._start_afresh()

    def _read(self, key: str) -> bytes | None:
        if key not in self._changed:
            row = self._db.execute("SELECT value FROM records WHERE key = ?", (key,)).fetchone()
            return bytes(row[0]) if row else None
        if place := self._changed[key]:
            offset, size = place
            self._aside.seek(offset)
            return self._aside.read(size)
        return None

    def _start_afresh(self) -> None:
        self._changed: dict[str, tuple[int, int] | None] = {}  # offset and size, or None for a deletion
        self._aside = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES, dir=self._folder)  # noqa: SIM115
        self._close = weakref.finalize(self, self._aside.close)
