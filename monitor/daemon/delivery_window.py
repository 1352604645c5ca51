"""Finding how many unacknowledged messages a broker will send, which no version of MQTT announces."""

import time
from collections import deque

# After this long, one batch waits its full time again, in case the stream had only paused at the same count.
_TRUSTED_S = 3.0
_BATCHES_REMEMBERED = 10


class DeliveryWindow:
    """Waiting for more messages spares commits, but is time lost once the broker is waiting for acknowledgements.

    Batches that wait their full time, and end twice at the largest recent count, give the window's size. If that was
    only a steady stream's count, committing at it costs no more commits than waiting did.
    """

    def __init__(self) -> None:
        self._unacknowledged = 0
        self._counts: deque[int] = deque(maxlen=_BATCHES_REMEMBERED)
        self._size = 0
        self._trusted_until = 0.0

    def received(self) -> None:
        self._unacknowledged += 1
        if self._unacknowledged > self._size:
            self._trusted_until = 0.0

    def is_full(self) -> bool:
        return self._unacknowledged == self._size and time.monotonic() < self._trusted_until

    def lingered(self) -> None:
        """The batch has waited its full time."""
        count = self._unacknowledged
        if count and count == max(self._counts, default=0):
            self._size = count
            self._trusted_until = time.monotonic() + _TRUSTED_S
        if count:
            self._counts.append(count)

    def emptied(self) -> None:
        self._unacknowledged = 0
