"""What every payload format needs: numbers, qualities, times and names, or the reason why not."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

from monitor.config import Config
from monitor.inputs.status import StatusCodes
from monitor.inputs.units import no_rating, unit_of
from monitor.records import COLUMN, EARLIEST_MS, HOUR_MS, LATEST_MS

# Turbine, time, and a value for each of the config's `signals`.
Row = tuple[str, int, list[float]]
_NO_READING = frozenset(("", "null", "none", "n/a", "unknown", "unavailable"))
# The numbers from 192 are OPC DA's good qualities.
_GOOD = frozenset(("true", "1", "ok", "valid", *map(str, range(192, 256))))
# An epoch time below each of these is in seconds, milliseconds or microseconds; a larger one in nanoseconds.
# In the next smaller unit, each would lie in 1973.
_SECONDS_BELOW = 10**11
_MILLISECONDS_BELOW = 10**14
_MICROSECONDS_BELOW = 10**17
_CACHED_STAMPS, _LONGEST_STAMP = 4_096, 40  # the second in characters
_COMMA_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_DECIMAL_COMMA = re.compile(r"[-+]?(\d+|[1-9]\d{0,2}(\.\d{3})+),\d+([eE][-+]?\d+)?")
# Only these reach a thousand in their own unit, so that "1,234" could mean two things.
_IN_THOUSANDS = ("power_kw", "power_limit_kw", "pressure_hpa")


class RefusedError(Exception):
    """A message that cannot be used. `reason` is one of a few words, and labels a metric.

    `rows` are the samples in it that were good all the same.
    """

    def __init__(self, reason: str, detail: str, rows: Sequence[Row] = ()) -> None:
        super().__init__(detail)
        self.reason, self.detail = reason, detail.encode(errors="replace").decode()[:300]
        self.rows = list(rows)


class Values:
    def __init__(self, config: Config) -> None:
        self._zone, self._limits = ZoneInfo(config.farm.timezone), config.limits
        self._status = StatusCodes(config.status_codes)
        self._units = {signal: unit_of(signal, unit) for signal, unit in config.units.items()}
        self._config = config
        self._relative = {signal: unit for signal, unit in self._units.items() if unit.of}
        # Text such as "ERR" from one of these must not cost the message its wind and power.
        self._dispensable = {"nacelle_deg", "vane_deg", *config.watched}
        self._good = {_code(code) for code in config.payload.good_quality}
        self._decimal = config.payload.decimal
        self._ahead_ms = round(config.limits.time_jump_hours * HOUR_MS)

    def good(self, quality: object) -> bool:
        """A value that comes with no quality is good."""
        if quality is None:
            return True
        code = _code(quality)
        return code in self._good if self._good else code in _GOOD or code.startswith("good")

    def number(self, signal: str, sent: object) -> float:
        """In the signal's own unit, but for what `in_kw` does. Null is missing."""
        if signal == "status":
            return self._status(sent)
        if sent is None or (isinstance(sent, str) and sent.strip().lower() in _NO_READING):
            return math.nan
        try:
            if isinstance(sent, bool) or not isinstance(sent, int | float | str):
                raise ValueError
            value = float(self._with_point(signal, sent) if isinstance(sent, str) and "," in sent else sent)
        except (ValueError, OverflowError):
            if signal in self._dispensable:
                return math.nan
            raise RefusedError("malformed", f"{signal} is not a number: {sent!r:.60}") from None
        if not math.isfinite(value):
            return math.nan
        return self._units[signal].convert(value) if signal in self._units else value

    def in_kw(self, signal: str, number: float, turbine: str) -> float:
        """A `number` that is a share of the turbine's rating, or a window's energy, as power. Any other as it is."""
        if signal not in self._relative or not math.isfinite(number):
            return number
        factor = self._relative[signal].kw_for_one(self._config.rated_power_kw(turbine), self._config.window.ms)
        if math.isnan(factor):
            raise RefusedError("malformed", no_rating(signal, turbine))
        return number * factor

    def row_in_kw(self, turbine: str, time: int, numbers: list[float]) -> Row:
        """The same for a whole sample."""
        for signal in self._relative:
            numbers[COLUMN[signal]] = self.in_kw(signal, numbers[COLUMN[signal]], turbine)
        return turbine, time, numbers

    def time(self, sent: object, received_ms: int) -> int:
        """ISO 8601, or an epoch time in seconds, milliseconds, microseconds or nanoseconds."""
        try:
            if type(sent) is int:
                time = sent if _SECONDS_BELOW <= sent < _MILLISECONDS_BELOW else _epoch_ms(sent)
            elif type(sent) is str and len(sent) <= _LONGEST_STAMP and (zoned := _zoned_ms(sent)):
                time = zoned
            elif isinstance(sent, str) and not sent.replace(".", "", 1).isdigit():
                moment = datetime.fromisoformat(sent.strip())
                time = round(1000 * self._placed(moment, received_ms))
            elif isinstance(sent, int | float | str) and not isinstance(sent, bool):
                time = _epoch_ms(float(sent))
            else:
                raise ValueError
        except (ValueError, OverflowError, OSError):
            raise RefusedError("malformed", f"time is not ISO 8601 or an epoch time: {sent!r:.60}") from None
        if not EARLIEST_MS <= time < LATEST_MS or time > received_ms + self._ahead_ms:
            raise RefusedError(
                "wild_time", f"time is before 1990, or further ahead than limits.time_jump_hours: {sent!r:.60}"
            )
        return time

    def name(self, sent: object) -> str:
        if isinstance(sent, bool) or not isinstance(sent, str | int) or sent == "":
            raise RefusedError(
                "malformed",
                "no turbine name in the topic or the payload; put {turbine} in mqtt.topic or payload.tag_pattern, "
                "or set columns.turbine",
            )
        name = str(sent)
        if len(name) > self._limits.name_length:
            raise RefusedError("name_too_long", f"the turbine's name is over limits.name_length: {name:.40}...")
        if not name.isprintable():
            raise RefusedError("malformed", f"the turbine's name has control characters: {name!r}")
        return name

    def _with_point(self, signal: str, text: str) -> str:
        """A number that was written with a comma, as Python reads it."""
        text = text.strip()
        grouped = _COMMA_GROUPS.fullmatch(text) and self._decimal != "comma"
        decimal = _DECIMAL_COMMA.fullmatch(text) and self._decimal != "point"
        if grouped and decimal and (signal in _IN_THOUSANDS or signal in self._units):
            raise RefusedError(
                "malformed", f"{signal} {text} could be read two ways; set payload.decimal to comma or point"
            )
        if decimal:
            return text.replace(".", "").replace(",", ".")
        return text.replace(",", "") if grouped else text

    def _placed(self, moment: datetime, received_ms: int) -> float:
        """In the hour that local time repeats, a live sample belongs to the pass nearer to its arrival."""
        if moment.tzinfo:
            return moment.timestamp()
        passes = [moment.replace(tzinfo=self._zone, fold=fold).timestamp() for fold in (0, 1)]
        return passes[1] if passes[0] < passes[1] and abs(passes[1] - received_ms / 1000) < 1800 else passes[0]


@lru_cache(maxsize=_CACHED_STAMPS)
def _zoned_ms(text: str) -> int | None:
    """None unless it is ISO 8601 with an offset. A farm's turbines are polled together, so the same stamps recur."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return round(1000 * moment.timestamp()) if moment.tzinfo else None


def _epoch_ms(count: float) -> int:
    if count < _SECONDS_BELOW:
        return round(count * 1000)
    if count < _MILLISECONDS_BELOW:
        return round(count)
    return round(count / (1000 if count < _MICROSECONDS_BELOW else 1_000_000))


def _code(quality: object) -> str:
    return str(quality).strip().lower().removesuffix(".0")
