"""How large a file may be in each direction. Within these limits, memory does not depend on its length."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files.notes import quoted
from monitor.records import Ints, iso

# Room for a hundred characters in each column.
LINE_CHARACTERS = 1_000_000
# Five signals for each of the 2,000 turbines that a farm may have by default.
COLUMNS = 10_000
# A long table's tags: fifteen for each of those turbines.
TAGS = 30_000
# Every signal of 2,000 turbines in a long table makes 28,000. Rows of one time are held in memory together.
ROWS_AT_ONE_TIME = 50_000
# Events are held in memory, at about 200 bytes each. A turbine logs some 10,000 a year.
LOG_ENTRIES = 2_000_000
# Not a limit on the file: a wider table is read in fewer rows at once.
CELLS_AT_ONCE = 1_000_000
# Times with fewer rows in one chunk are not remembered, or the count itself would grow with the file.
_CROWD_ROWS = 250


def line_too_long(place: str) -> InputError:
    """The refusal of a line, or of a row of a sheet or a Parquet file."""
    return InputError(
        f"{place}: longer than the limit of {LINE_CHARACTERS:,} characters a line; "
        "check that this is a table with one row a line, and export it without long texts"
    )


def check_columns(place: str, count: int) -> None:
    """Refuses a table that is too wide."""
    if count > COLUMNS:
        raise InputError(
            f"{place}: {count:,} columns, and the limit is {COLUMNS:,}; export fewer signals or turbines a file"
        )


def check_tags(label: str, count: int) -> None:
    """Refuses long tables with too many tags."""
    if count > TAGS:
        raise InputError(f"{label}: more than the limit of {TAGS:,} tags; export fewer signals or turbines")


def check_log_entries(label: str, count: int) -> None:
    """Refuses logs that are too long to hold."""
    if count > LOG_ENTRIES:
        raise InputError(
            f"{label}: the logs have more than the limit of {LOG_ENTRIES:,} entries; "
            "give a shorter period, or export them without warnings and notices"
        )


def check_turbines(label: str, names: Collection[str], config: Config) -> None:
    """Refuses more turbines, or longer names, than the config allows."""
    limits = config.limits
    if len(names) > limits.turbines:
        raise InputError(
            f"{label}: more than the limit of {limits.turbines:,} turbines; raise limits.turbines, "
            f"or set columns.turbine if names such as {quoted(max(names))} are not turbines"
        )
    if len(longest := max(names, key=len, default="")) > limits.name_length:
        raise InputError(
            f"{label}: the turbine name {quoted(longest)} is longer than the limit of {limits.name_length:,} "
            "characters; raise limits.name_length, or set columns.turbine to another column"
        )


class RowsAtOneTime:
    """Counts rows as they are read, so that a file of endless repeats is refused near its start."""

    def __init__(self, label: str) -> None:
        self._label, self._rows = label, Counter[int]()

    def add(self, time: Ints) -> None:
        """Raises `InputError` once one time has too many rows."""
        times, counts = np.unique(time, return_counts=True)
        crowded = counts >= min(_CROWD_ROWS, ROWS_AT_ONE_TIME)
        for at, count in zip(times[crowded].tolist(), counts[crowded].tolist(), strict=True):
            self._rows[at] += count
            if self._rows[at] > ROWS_AT_ONE_TIME:
                raise InputError(
                    f"{self._label}: more than the limit of {ROWS_AT_ONE_TIME:,} rows at one time, {iso(at)}; "
                    "remove the repeated rows, or set columns.time if another column has each row's own time"
                )
