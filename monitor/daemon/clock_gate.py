"""Keeps samples that are ahead of this computer out of the inbox, until the computer proves to have been wrong.

That the clock has reached a sample's stamp proves nothing: a wrong source's sample would then meet the true one.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import msgspec
import numpy as np

from monitor.config import Config
from monitor.daemon.clock_offsets import is_live, newest_stamps
from monitor.daemon.host_clock import Reading
from monitor.records import MINUTE_MS, Mask, Samples
from monitor.store import inbox, set_aside
from monitor.store.database import Connection, get_meta, set_meta
from monitor.store.set_aside import AHEAD, TOLERANCE_MS, Batch

log = logging.getLogger(__name__)
_META_KEY = "clock"
# Time services slew smaller errors away, and the uptime with them.
_LEAST_STEP_MS = 30_000
# A backlog passes through any wrong time of day within moments, so agreement must last. Both are tuning.
_AGREEMENT_TO_TRUST_MS = 10 * MINUTE_MS
_AGREEMENT_TO_RELEASE_MS = 30_000


@dataclass
class _Memory:
    """What outlives a restart. Times are by this computer's clock as it was last set."""

    boot: str = ""
    booted: int = 0
    boot_seq: int = 0  # the last batch that was set aside before this boot
    first_agreed: int | None = None
    trusted: bool = False  # the sources have borne this clock out
    ahead: dict[str, int] = field(default_factory=dict)  # turbine: its latest stamp, while it is ahead
    # Of earlier boots, whose clock nobody bore out.
    undecided_seq: int = 0  # the last batch before them
    undecided: dict[str, int] = field(default_factory=dict)  # turbine: its latest stamp
    agrees_since: dict[str, int] = field(default_factory=dict)  # of those turbines


class ClockGate:
    """Make one for each transaction: all that it knows is in the store."""

    def __init__(self, db: Connection, config: Config, clock: Reading) -> None:
        self._db = db
        self._config = config
        self._clock = clock
        self._stored = get_meta(db, _META_KEY, "{}")
        self._memory = msgspec.json.decode(self._stored, type=_Memory)

    @property
    def has_work(self) -> bool:
        """Whether `store` should be called even with no samples."""
        return self._clock.boot != self._memory.boot or bool(self._step_ms() or self._agreed_for_long())

    def store(self, samples: Samples, received: int) -> None:
        """Put each sample in the inbox or aside, after those that can now be released."""
        if self._clock.boot != self._memory.boot:
            self._begin_boot()
        elif step_ms := self._step_ms():
            self._follow_step(step_ms)
        if self._memory.undecided:
            self._follow_undecided(samples, received)
        self._note_agreement(samples, received)

        ahead = samples.time > received + TOLERANCE_MS
        if ahead.any():
            set_aside.put(self._db, samples.take(ahead), AHEAD, received)
        if not ahead.all():
            inbox.put(self._db, set_aside.part(samples, ~ahead))
        if (memory := msgspec.json.encode(self._memory).decode()) != self._stored:
            set_meta(self._db, _META_KEY, memory)

    def _step_ms(self) -> int:
        step_ms = self._clock.booted - self._memory.booted
        return step_ms if abs(step_ms) >= _LEAST_STEP_MS else 0

    def _begin_boot(self) -> None:
        before, last_seq = self._memory, set_aside.last_seq(self._db)
        self._memory = memory = _Memory(self._clock.boot, self._clock.booted, last_seq, undecided_seq=last_seq)
        if not before.trusted:
            memory.undecided = before.undecided | before.ahead
            memory.undecided_seq = before.undecided_seq if before.undecided else before.boot_seq

    def _follow_step(self, step_ms: int) -> None:
        """Within a boot the step is known, and so is when each batch really came."""
        memory = self._memory
        log.warning("this computer's clock was stepped", extra={"seconds": round(step_ms / 1000)})

        def was_right(batch: Batch) -> Mask:
            offset_ms = batch.samples.time - batch.received
            # A clock that was right steps too, after a virtual machine's pause: then the step must fit the offset.
            return is_live(offset_ms, self._config) if memory.trusted else offset_ms <= TOLERANCE_MS

        self._release(memory.boot_seq, set_aside.last_seq(self._db), was_right, step_ms)
        memory.booted = self._clock.booted
        memory.first_agreed = None
        memory.trusted = False
        memory.ahead = {}
        memory.agrees_since = {}

    def _follow_undecided(self, samples: Samples, received: int) -> None:
        """Across a boot the step is not known. A source was right if it now agrees, and has never gone back."""
        memory = self._memory
        for code, name in enumerate(samples.names):
            if name not in memory.undecided:
                continue
            stamps = np.append(memory.undecided[name], samples.time[samples.turbine == code])
            memory.undecided[name] = newest = int(stamps.max())
            if (np.maximum.accumulate(stamps) - stamps > TOLERANCE_MS).any():
                del memory.undecided[name]
            if name in memory.undecided and is_live(newest - received, self._config):
                memory.agrees_since.setdefault(name, received)
            else:
                memory.agrees_since.pop(name, None)

        if right := self._agreed_for_long():
            self._release(memory.undecided_seq, memory.boot_seq, lambda batch: set_aside.of(batch.samples, right))
            for name in right:
                del memory.undecided[name], memory.agrees_since[name]

    def _agreed_for_long(self) -> list[str]:
        latest = self._clock.now - _AGREEMENT_TO_RELEASE_MS
        return [name for name, since in self._memory.agrees_since.items() if since <= latest]

    def _note_agreement(self, samples: Samples, received: int) -> None:
        memory = self._memory
        for name, stamp in newest_stamps(samples).items():
            if stamp > received + TOLERANCE_MS:
                memory.ahead[name] = stamp
            elif is_live(stamp - received, self._config):
                memory.first_agreed = memory.first_agreed or received
                has_come_round = memory.ahead.pop(name, None) is not None
                memory.trusted |= has_come_round or received - memory.first_agreed >= _AGREEMENT_TO_TRUST_MS

    def _release(self, after: int, last: int, was_right: Callable[[Batch], Mask], step_ms: int = 0) -> None:
        released = 0
        for stored in set_aside.batches(self._db, after):
            if stored.seq > last:
                break
            if stored.reason == AHEAD:
                batch = replace(stored, received=stored.received + step_ms)
                rows = was_right(batch) & (batch.samples.time <= self._clock.now + TOLERANCE_MS)
                if step_ms or rows.any():
                    released += set_aside.take_in(self._db, batch, rows)
        if released:
            log.info("set-aside samples taken in", extra={"samples": released, "cause": "this computer was behind"})
