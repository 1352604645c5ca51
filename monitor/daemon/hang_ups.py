"""Learning from a broker that answers a message which it forbids by hanging up, with or without a word first."""

import math
import time

from monitor.inputs.mqtt import Link, LinkError
from monitor.inputs.mqtt_connection import NOT_AUTHORIZED, RETAIN_NOT_SUPPORTED, HungUpError
from monitor.outputs.publisher import Publisher

# So many in a row are a rule of the broker's. Fewer may be a restart.
_GREETINGS_CUT_OFF = 2
_PUBLISHING_CUT_OFF = 3
# A hang-up this soon after publishing began is taken to be its answer.
_SOON_S = 5.0
# Alarms and health then wait this long on each connection, so that telemetry still comes in.
_HOLD_S = 30.0


class HangUps:
    def __init__(self, prefix: str) -> None:
        """`prefix` is that of the monitor's own topics."""
        self._prefix = prefix
        self._greetings = 0
        self._publishing = 0
        self._publish_from = math.inf
        self._cause = ""

    @property
    def may_retain(self) -> bool:
        return self._greetings < _GREETINGS_CUT_OFF

    def begin_publishing(self) -> None:
        held = self._publishing >= _PUBLISHING_CUT_OFF
        self._publish_from = time.monotonic() + (_HOLD_S if held else 0.0)

    def why_held(self) -> str:
        """Empty if alarms and health may be sent."""
        return self._cause if time.monotonic() < self._publish_from else ""

    def diagnose(self, error: LinkError, link: Link, publisher: Publisher) -> LinkError:
        """Take note of how a connection ended, and return the error to show."""
        hung_up = isinstance(error, HungUpError)
        soon = 0 <= time.monotonic() - self._publish_from < _SOON_S
        self._publish_from = math.inf
        if error.code == RETAIN_NOT_SUPPORTED:
            self._greetings = _GREETINGS_CUT_OFF
        elif hung_up and soon and not publisher.answered and link.terms.retain:
            self._greetings += 1
        else:
            self._greetings = 0

        forbidden = hung_up or error.code == NOT_AUTHORIZED or bool(publisher.refusal)
        self._publishing = self._publishing + 1 if forbidden and soon and publisher.answered else 0
        if publisher.refusal:
            error = LinkError("publish", f"{publisher.refusal}; then {error}")
        elif hung_up and (soon or not publisher.idle):
            error = LinkError("lost", f"{error}; check that it lets the monitor publish under {self._prefix}")
        self._cause = f"alarms and health are held back, since {error}"
        return error
