"""What Sparkplug's birth messages have explained. Nodes send it once, so it must outlast a restart."""

from collections.abc import Iterator

import msgspec

# Past this many in all, the nodes born longest ago are forgotten.
_MOST_ENTRIES = 500_000


class Birth(msgspec.Struct):
    names: dict[int, str] = {}  # by alias
    datatypes: dict[str, int] = {}  # by name
    session: int | None = None  # a node's bdSeq

    @property
    def size(self) -> int:
        # Long names count for more, so that the bound is one on bytes too.
        return 10 + sum(1 + len(name) // 64 for name in (*self.names.values(), *self.datatypes))


class Births:
    """By node and device. A node's own birth is under the device ''."""

    def __init__(self, memory: str) -> None:
        try:
            self._nodes = msgspec.json.decode(memory, type=dict[str, dict[str, Birth]])
        except msgspec.DecodeError:
            self._nodes = {}
        self._size = sum(birth.size for devices in self._nodes.values() for birth in devices.values())
        self._changed = False

    def __iter__(self) -> Iterator[tuple[str, str, Birth]]:
        return ((node, device, birth) for node, devices in self._nodes.items() for device, birth in devices.items())

    def get(self, node: str, device: str) -> Birth | None:
        return self._nodes.get(node, {}).get(device)

    def add(self, node: str, device: str, birth: Birth) -> None:
        self.forget(node, device)
        self._nodes.setdefault(node, {})[device] = birth
        self._size, self._changed = self._size + birth.size, True
        while self._size > _MOST_ENTRIES:
            self.forget(next(iter(self._nodes)), "")

    def forget(self, node: str, device: str) -> None:
        """A node takes its devices with it."""
        devices = self._nodes.get(node, {})
        for name in [device] if device else list(devices):
            if birth := devices.pop(name, None):
                self._size, self._changed = self._size - birth.size, True
        if not devices:
            self._nodes.pop(node, None)

    def take_memory(self) -> str | None:
        changed, self._changed = self._changed, False
        return msgspec.json.encode(self._nodes).decode() if changed else None
