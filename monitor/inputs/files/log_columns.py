"""Whether a table is a log, and which of its columns holds what."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from monitor.config import Config
from monitor.inputs.files.layout import REQUIRED, meanings, roles
from monitor.inputs.files.names import key, turbine_and_meaning
from monitor.inputs.files.stamps import is_clock, is_stamp
from monitor.inputs.files.table import Table

WORDS = ("kind", "code", "message", "category")
# Names that mean something in a log alone, beside the roles of the vocabulary.
_NAMES = {
    "start": "(time)?(came|raised|detected|activated|gekommen)(at|time)?|alarm(on|start)(time)?",
    "end": "(time)?(went|cleared|reset|resolved|gegangen)(at|time)?|alarm(off|end)(time)?",
    "duration": "(duration|dauer|duree|duracion|duracao)(s|sec(ond)?s?|min(ute)?s?|h|hours?|hhmmss)?",
    "kind": "(new|turbine|operating|operation(al)?)(status|state|mode)|betriebszustand",
    "code": "(main|haupt)(status|state)|(status|state|alarm|event|error|fault|stop)(code|no|nr|number)|alarm(id)?",
    "subcode": "(sub|zusatz|neben|additional)(status|state|code)",
    "message": "(status|state|alarm|event|error|fault)(text|message|description|name)",
}
# What a log that gives each alarm two rows writes in the first, and in the second.
CAME = {"came", "come", "coming", "on", "active", "activated", "raised", "set", "in", "begin", "start", "+"}
CAME |= {"k", "kommt", "gekommen", "apparition", "发生"}
WENT = {"went", "gone", "going", "off", "inactive", "deactivated", "cleared", "clear", "reset", "out", "end", "-"}
WENT |= {"g", "geht", "gegangen", "disparition", "恢复"}
_ACKNOWLEDGED = {"ack", "acknowledged", "q", "quittiert"}
_EDGE_NAME = "(is|alarm)?active|onoff|camewent|comego|kommtgeht|edge|transition"
_TRUTHS = {"1", "0", "true", "false", "yes", "no"}
_MEASURED = re.compile(r"-?\d*[.,]\d*[1-9]\d*")
# Tuned. A logger's rows are a period apart but for gaps, and events almost never are.
_FEWEST_PERIODS = 5
_STEADY_SHARE = 0.6


@dataclass(frozen=True)
class LogColumns:
    """With an end, a duration or an edge, a log holds events. With none of them, it holds changes of state."""

    start: tuple[int, ...]  # stamps, or dates and clock times
    end: tuple[int, ...]
    texts: Mapping[str, int]  # the `WORDS`, subcode, duration, and edge: whether an alarm came or went
    periodic: bool = False  # a row each period, like a table of signals

    @property
    def of_states(self) -> bool:
        return not self.end and not {"duration", "edge"} & set(self.texts)

    @property
    def used(self) -> set[int]:
        return {*self.start, *self.end, *self.texts.values()}


def log_columns(table: Table, config: Config, *, described: bool = True) -> LogColumns | None:
    """None for a table that is no log. Without `described`, no column need say what happened."""
    found, parts = meanings(table.header, config), _parts(table)
    signals = {one.signal for one in found.values()} - {"time", "turbine", "status"}
    if signals >= set(REQUIRED):
        return None
    for index, one in found.items():
        if one.signal == "status" and (one.rank < 0 or index not in parts.values()):
            parts["kind"] = index if one.rank < 0 else parts.get("kind", index)
    texts = {part: parts[part] for part in (*WORDS, "subcode") if part in parts}
    if "start" in parts and "end" in parts and (texts or not described):
        return LogColumns(_time_columns(table, parts["start"]), _time_columns(table, parts["end"]), texts)
    dated = [index for index in range(len(table.header)) if _holds_dates(table, index)]
    timed = [index for index, one in found.items() if one.signal == "time"]
    starts = [*([parts["start"]] if "start" in parts else []), *timed, *dated]
    if not texts or not starts or {"tag", "value"} <= set(parts):
        return None
    start = _time_columns(table, starts[0])
    if (edge := _edge(table)) is not None and (rest := {part: at for part, at in texts.items() if at != edge}):
        texts = rest | {"edge": edge}
    elif "duration" in parts:
        texts["duration"] = parts["duration"]
    columns = LogColumns(start, (), texts, _is_periodic(table, start))
    return None if _holds_signals(table, columns, signals, config) else columns


def _parts(table: Table) -> dict[str, int]:
    own = {
        part: index
        for index, name in reversed(list(enumerate(table.header)))
        for part, pattern in _NAMES.items()
        if re.fullmatch(pattern, key(name))
    }
    # A column called "Reset" may as well say who did it.
    timeless = {at for part, at in own.items() if part in ("start", "end") and not _holds_dates(table, at)}
    return {part: at for part, at in own.items() if at not in timeless} | roles(table)


def _holds_signals(table: Table, columns: LogColumns, signals: set[str], config: Config) -> bool:
    """Data has a status column too, and a log may give the wind at each event."""
    others = [index for index in range(len(table.header)) if index not in columns.used]
    measured = any(_MEASURED.fullmatch(cell) for index in others for cell in table.examples(index))
    named = bool(signals) or any(turbine_and_meaning(table.header[index], config.source_names) for index in others)
    if columns.periodic:
        return measured or named or len(others) > 1  # the one is the turbine
    return (measured or named) and "message" not in columns.texts


def _holds_dates(table: Table, column: int) -> bool:
    return any(is_stamp(text) for text in table.examples(column)[:20] if not re.fullmatch(r"\d*[.,]?\d*", text))


def _holds_clocks(table: Table, column: int) -> bool:
    examples = table.examples(column)[:20] if column < len(table.header) else []
    return sum(map(is_clock, examples)) * 2 > len(examples)


def _time_columns(table: Table, column: int) -> tuple[int, ...]:
    """A column of stamps alone, or a date with the clock time that follows it."""
    if _holds_clocks(table, column):
        dates = [index for index in range(len(table.header)) if _holds_dates(table, index)]
        before = [index for index in dates if index < column]
        return (*(before[-1:] or dates[:1]), column)
    dates_only = all(":" not in re.sub(r"[T ]00:00(:00)?$", "", text) for text in table.examples(column))
    return (column, column + 1) if dates_only and _holds_clocks(table, column + 1) else (column,)


def _edge(table: Table) -> int | None:
    for index, name in enumerate(table.header):
        held = {cell.casefold() for cell in table.examples(index)} - _ACKNOWLEDGED
        if held & CAME and held & WENT and held <= CAME | WENT:
            return index
        if held and held <= CAME | WENT | _TRUTHS and re.fullmatch(_EDGE_NAME, key(name)):
            return index
    return None


def _is_periodic(table: Table, start: tuple[int, ...]) -> bool:
    """Whether most rows are one and the same step apart on the clock."""
    stamps = dict.fromkeys(" ".join(row[index] for index in start) for row in table.sample)
    seconds = [second for stamp in stamps if (second := _second(stamp)) is not None]
    steps = Counter(later - earlier for earlier, later in pairwise(seconds))
    return len(seconds) >= _FEWEST_PERIODS and max(steps.values()) > _STEADY_SHARE * steps.total()


def _second(stamp: str) -> int | None:
    """The second of the day, or the stamp's own count."""
    if clocks := re.findall(r"(?<![\d:+-])(\d\d?):(\d\d)(?::(\d\d))?", stamp):
        hour, minute, second = clocks[-1]
        return int(hour) * 3_600 + int(minute) * 60 + int(second or 0)
    return int(stamp) if stamp.isdecimal() and len(stamp) < 20 else None
