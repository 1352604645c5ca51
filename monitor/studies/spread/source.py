"""When each turbine was flagged, from a daemon's state, a replay's output or a status log."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files.status_log import StatusEvent, read_status_log
from monitor.records import FLAG_NAMES, HOUR_MS, Flag, Ints, Status, groups
from monitor.store import results
from monitor.store.database import connect, transaction

# Kind: the windows' flag, and a log's status or its own word.
KINDS: dict[str, tuple[Flag | None, Status | str | None]] = {
    "stopped": (Flag.STOPPED, Status.STOPPED),
    "icing": (Flag.ICING, Status.ICING),
    "curtailed": (Flag.CURTAILED, Status.CURTAILED),
    "derating": (Flag.DERATED, None),
    "maintenance": (Flag.MAINTENANCE, Status.MAINTENANCE),
    "no_data": (Flag.MISSING, "communication"),
    "warning": (None, "warning"),
}
Spans = dict[str, list[tuple[int, int]]]


@dataclass
class Flags:
    """Each turbine's spans, from a start up to an end, in which it was flagged, or in which nobody can say."""

    kind: str
    names: set[str] = field(default_factory=set)
    flagged: Spans = field(default_factory=lambda: defaultdict(list))
    unknown: Spans = field(default_factory=lambda: defaultdict(list))
    window_ms: int = 0
    latest: int = 0  # the start of the last window or event

    def add_windows(self, names: Sequence[str], turbine: Ints, time: Ints, flag: Ints, window_ms: int) -> None:
        """Take in windows: each one's index into `names`, its start in ms, and its `Flag`."""
        wanted = KINDS[self.kind][0]
        if wanted is None:
            raise InputError(f"windows have no flag for {self.kind}; give a status log")
        self.window_ms = max(self.window_ms, window_ms)
        self.latest = int(time.max(initial=self.latest))
        for index, rows in groups(turbine):
            self.names.add(names[index])
            for spans, value in ((self.flagged, wanted), (self.unknown, Flag.MISSING)):
                spans[names[index]] += [(at, at + window_ms) for at in time[rows][flag[rows] == value].tolist()]

    def add_events(self, events: Sequence[StatusEvent], match: str = "") -> None:
        """Take in a status log's events of this kind whose code, message or category holds `match`."""
        wanted = KINDS[self.kind][1]
        if wanted is None:
            raise InputError(f"a status log has no events for {self.kind}; give a replay's output")
        for event in events:
            self.names.add(event.turbine)
            self.latest = max(self.latest, event.start)
            described = f"{event.code} {event.message} {event.category}".lower()
            if wanted in (event.status, event.kind.lower()) and match.lower() in described:
                self.flagged[event.turbine].append((event.start, max(event.end or 0, event.start + 1)))


def read_flags(sources: Sequence[Path], config: Config, kind: str, match: str = "") -> Flags:
    """The flags of one kind in replays' folders and status logs, or without `sources` in the daemon's state."""
    if kind not in KINDS:
        raise InputError(f"--kind: {kind!r} is not one of {', '.join(KINDS)}")
    flags = Flags(kind)
    replays = [path / "windows.csv" if path.is_dir() else path for path in sources]
    if match and (not sources or any(path.name == "windows.csv" for path in replays)):
        raise InputError("--match picks events of a status log; windows have no messages")
    for path in replays:
        if path.name == "windows.csv":
            _add_replay(flags, path)
        else:
            flags.add_events(read_status_log(path, config), match)
    if not sources:
        with closing(connect(config.state_dir)) as db, transaction(db, write=False):
            names = results.names(db)
            for batch in results.windows(db):
                turbine, time, flag = (batch[name].astype(np.int64) for name in ("turbine", "time", "flag"))
                flags.add_windows(names, turbine, time, flag, config.window.ms)
    flags.names -= {config.farm.met_mast}
    return flags


def _add_replay(flags: Flags, path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path} does not exist; give the --out folder of replay or export, or a status log")
    types = {"time": pa.timestamp("ms", "UTC"), "turbine": pa.string(), "flag": pa.string()}
    try:
        options = pyarrow.csv.ConvertOptions(include_columns=list(types), column_types=types)
        table = pyarrow.csv.read_csv(path, convert_options=options).drop_null()
    except pa.ArrowException as error:
        raise InputError(f"{path}: not as replay writes it: {error}") from None
    time = table["time"].cast(pa.int64()).to_numpy()
    turbine, words = (table[name].combine_chunks().dictionary_encode() for name in ("turbine", "flag"))
    codes = [FLAG_NAMES.index(word) if word in FLAG_NAMES else -1 for word in words.dictionary.to_pylist()]
    # The file guards a name that a spreadsheet would run with an apostrophe.
    names = [name[1:] if name[:2] in ("'=", "'+", "'-", "'@") else name for name in turbine.dictionary.to_pylist()]
    flag = np.array(codes, dtype=np.int64)[words.indices.to_numpy()]
    # The file does not say how long a window is: take the shortest step in it, up to an hour.
    window_ms = int(np.diff(np.unique(time)).min(initial=HOUR_MS))
    flags.add_windows(names, turbine.indices.to_numpy(), time, flag, window_ms)
