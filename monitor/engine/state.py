"""Where the engine keeps what must outlive it, or is too large to hold. How it lies on disk is `store`'s business."""

from copy import deepcopy
from typing import Any, Protocol, TypeVar

Record = TypeVar("Record")


class StateStore(Protocol):
    """Records by key. A record is a dataclass of numbers, text, arrays, lists, dicts and other records."""

    def load(self, key: str, kind: type[Record]) -> Record | None: ...

    def save(self, key: str, record: object) -> None: ...

    def delete(self, key: str) -> None:
        """There need be no such record."""


class MemoryStore:
    """For a run that keeps nothing. It holds the records themselves, so take a `snapshot` to go back to."""

    def __init__(self) -> None:
        self._records: dict[str, Any] = {}

    def load(self, key: str, kind: type[Record]) -> Record | None:
        return self._records.get(key)

    def save(self, key: str, record: object) -> None:
        self._records[key] = record

    def delete(self, key: str) -> None:
        self._records.pop(key, None)

    def snapshot(self) -> "MemoryStore":
        return deepcopy(self)
