"""Controller status, from the farm's own codes or from plain words."""

import math
import unicodedata
from collections.abc import Mapping

from monitor.records import Status

_WORDS = {
    Status.RUNNING: (
        "running",
        "run",
        "ok",
        "normal",
        "producing",
        "production",
        "operating",
        "ready",
        "in operation",
        "turbine in operation",
        "betrieb",
        "anlage in betrieb",
        "运行",
    ),
    Status.CURTAILED: ("curtailed", "curtailment", "limited"),
    Status.ICING: ("icing", "iced", "ice"),
    Status.STOPPED: (
        "stopped",
        "stop",
        "fault",
        "error",
        "failure",
        "tripped",
        "emergency stop",
        "manual stop",
        "stopp",
        "störung",
        "停机",
        "故障",
    ),
    Status.MAINTENANCE: ("maintenance", "service", "wartung", "维护"),
}


class StatusCodes:
    """Turns a status as sent into a `Status` value. A code that nobody explained is NaN: makers disagree."""

    def __init__(self, configured: Mapping[str, str]) -> None:
        self._known = {word: float(status) for status, words in _WORDS.items() for word in words}
        self._known |= {_key(code): float(Status[name.upper()]) for code, name in configured.items()}

    def __call__(self, sent: object) -> float:
        return self._known.get(_key(sent), math.nan)


def _key(code: object) -> str:
    return unicodedata.normalize("NFKC", str(code)).strip().lower().removesuffix(".0").removesuffix(".")
