"""This computer's clock, read beside one that nobody can set. The difference shows when it has been stepped."""

import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from monitor.store.inbox import now_ms

_THIS_PROCESS = uuid.uuid4().hex


class Reading(NamedTuple):
    now: int
    boot: str  # the same for as long as `uptime_ms` counts on
    uptime_ms: int

    @property
    def booted(self) -> int:
        """When the computer started, by its clock as that is set now."""
        return self.now - self.uptime_ms


def read() -> Reading:
    """Without Linux's files, each start of the daemon counts as a boot."""
    with suppress(OSError, ValueError, IndexError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        uptime_s = float(Path("/proc/uptime").read_text().split()[0])
        return Reading(now_ms(), boot, round(1000 * uptime_s))
    return Reading(now_ms(), _THIS_PROCESS, round(1000 * time.monotonic()))
