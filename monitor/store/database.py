"""Opening the state file: one daemon at a time, and never a write to a file that is not understood."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from monitor.errors import InputError
from monitor.store.schema import APPLICATION_ID, VERSION, bring_up_to_date

log = logging.getLogger(__name__)
FILE_NAME = "monitor.db"
Connection = sqlite3.Connection


class StateLockedError(InputError):
    pass


@contextmanager
def owned(state_dir: Path) -> Iterator[None]:
    """Be the only process that analyses this state, and create or migrate it."""
    try:
        state_dir.mkdir(parents=True, exist_ok=True)
        # SQLite's own lock works on every platform, and dies with the process.
        lock = sqlite3.connect(state_dir / "monitor.lock", timeout=0, isolation_level=None)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"state_dir: cannot write to {state_dir}: {error}") from None
    with closing(lock):
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error:
            raise StateLockedError(f"another daemon is already running on the state in {state_dir}") from None
        _prepare(state_dir / FILE_NAME)
        yield


def connect(state_dir: Path) -> Connection:
    """One connection a thread. A commit has reached the disk when it returns.

    Only its owner migrates a state. Anyone else reads one of an older format through a migrated copy.
    """
    path = _existing(state_dir)
    version = _version(path, thorough=False)
    if version < VERSION:
        return _migrated_copy(path, version)
    db = sqlite3.connect(path, timeout=30, isolation_level=None, check_same_thread=False)
    db.execute("PRAGMA synchronous = FULL")
    db.execute("PRAGMA journal_size_limit = 16777216")
    return db


def is_up_to_date(state_dir: Path) -> bool:
    return _version(_existing(state_dir), thorough=False) == VERSION


@contextmanager
def transaction(db: Connection, *, write: bool = True) -> Iterator[None]:
    """Without `write`, a consistent snapshot that blocks nobody."""
    db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
    try:
        yield
        db.execute("COMMIT")
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")


def get_meta(db: Connection, key: str, default: str = "") -> str:
    row = db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
    return str(row[0]) if row else default


def set_meta(db: Connection, key: str, value: str) -> None:
    db.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, value))


def back_up(state_dir: Path, target: Path) -> None:
    """A consistent copy, in the format that the state has."""
    if target.exists():
        raise InputError(f"{target} exists, and a backup overwrites nothing")
    _version(_existing(state_dir), thorough=False)
    _copy(state_dir / FILE_NAME, target)


def size_bytes(state_dir: Path) -> int:
    return sum(path.stat().st_size for path in state_dir.glob(f"{FILE_NAME}*"))


def _existing(state_dir: Path) -> Path:
    path = state_dir / FILE_NAME
    if not path.is_file():
        raise InputError(f"there is no state in {state_dir}: the daemon has not run with this state_dir")
    return path


def _copy(path: Path, target: Path) -> None:
    """The copy appears under its name only when it is whole and on the disk."""
    partial = target.with_name(f"{target.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        with closing(sqlite3.connect(path, timeout=30)) as db, closing(sqlite3.connect(partial)) as copy:
            db.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
    except (sqlite3.Error, OSError) as error:
        if partial.exists():
            partial.unlink()
        raise InputError(f"cannot write {target}: {error}") from None
    partial.replace(target)


def _prepare(path: Path) -> None:
    """Create the file, or back it up and migrate it. A migration is one transaction: it happens whole or not at all."""
    version = _version(path, thorough=True) if path.exists() else 0
    backup = path.with_name(f"monitor.format-{version}.db")
    if 0 < version < VERSION:
        _copy(path, backup)
    try:
        with closing(sqlite3.connect(path, timeout=30, isolation_level=None)) as db:
            db.execute("PRAGMA journal_mode = WAL")
            db.execute("PRAGMA synchronous = FULL")
            _migrate(db, version, path)
    except sqlite3.Error as error:
        raise InputError(f"cannot write the state file {path}: {error}") from None
    if 0 < version < VERSION:
        log.info("state migrated", extra={"from_format": version, "to_format": VERSION, "backup": str(backup)})


def _migrated_copy(path: Path, version: int) -> Connection:
    # With no name, SQLite makes a temporary file and removes it on closing.
    copy = sqlite3.connect("", isolation_level=None, check_same_thread=False)
    try:
        with closing(sqlite3.connect(path, timeout=30)) as db:
            db.backup(copy)
        _migrate(copy, version, path)
    except sqlite3.Error as error:
        raise InputError(f"cannot make a temporary copy of {path}: {error}. Set TMPDIR to a disk with room") from None
    copy.execute("PRAGMA query_only = ON")
    return copy


def _migrate(db: Connection, version: int, path: Path) -> None:
    try:
        with transaction(db):
            bring_up_to_date(db, version)
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"{path} is damaged ({error!r}). It was left as it is: restore a backup") from None


def _version(path: Path, *, thorough: bool) -> int:
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, timeout=30)) as db:
            version, owner = (db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("user_version", "application_id"))
            empty = not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
            verdict = db.execute("PRAGMA quick_check(1)").fetchone()[0] if thorough else "ok"
    except sqlite3.OperationalError as error:
        raise InputError(f"cannot open the state file {path}: {error}") from None
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        cause = " ".join(verdict.split())
        raise InputError(f"{path} is damaged ({cause}). It was left as it is: restore a backup, or move it away")
    if owner != APPLICATION_ID and not empty:
        raise InputError(f"{path} is another program's database. It was left as it is: choose another state_dir")
    if version > VERSION:
        raise InputError(
            f"{path} has format {version}, and this release reads up to {VERSION}. "
            "It was left as it is: install the newer release again"
        )
    return int(version)
