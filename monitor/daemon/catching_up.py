"""When the engine catches up with late data: once a backlog has come whole, so that its alarms are right at once."""

import math
import time

from monitor.engine.late.holding import LateData

# All of these are tuning. A backlog is taken to have ended after this long without a late sample.
_QUIET_S = 2.0
# One that goes on is analysed this often, or when one turbine's late samples would strain the memory.
_LONGEST_WAIT_S = 300.0
_MOST_SAMPLES = 100_000
# Short of those, catching up takes at most this share of the time, but a long one does not hold up the next.
_DUTY = 0.03
_LONGEST_REST_S = 60.0


class CatchingUp:
    def __init__(self) -> None:
        self.waiting_since: float | None = None  # by the wall clock
        self._first_held = 0.0
        self._last_held = 0.0
        self._held = 0
        self._rested = -math.inf

    def is_due(self, late: LateData, *, inbox_is_empty: bool) -> bool:
        now = time.monotonic()
        if not late.waiting:
            self.waiting_since = None
            return False
        if self.waiting_since is None:
            self.waiting_since = time.time()
            self._first_held = self._last_held = now
        if late.arrivals != self._held:
            self._held = late.arrivals
            self._last_held = now
        has_ended = inbox_is_empty and now - self._last_held >= _QUIET_S and now >= self._rested
        return has_ended or now - self._first_held >= _LONGEST_WAIT_S or late.waiting_samples >= _MOST_SAMPLES

    def done(self, took_s: float) -> None:
        self.waiting_since = None
        self._rested = time.monotonic() + min(took_s / _DUTY, _LONGEST_REST_S)
