"""Opening the state file: one daemon at a time, and never a write to a file that is not understood."""

import errno
import logging
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from monitor.errors import InputError, UnavailableError
from monitor.store.schema import APPLICATION_ID, VERSION, bring_up_to_date

log = logging.getLogger(__name__)
FILE_NAME = "monitor.db"
Connection = sqlite3.Connection
# The write-ahead log is copied into the file when it passes this size, which is about SQLite's own default.
_CHECKPOINT_BYTES = 4 * 2**20
_PASSING_SQLITE_ERRORS = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_BUSY", "SQLITE_NOMEM")
_PASSING_OS_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EIO)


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
        raise disk_error(f"state_dir: cannot write to {state_dir}", error, state_dir) from None
    with closing(lock):
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise disk_error(f"state_dir: cannot write to {state_dir}", error, state_dir) from None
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
    return _open_for_writing(path)


def disk_error(what: str, error: OSError | sqlite3.Error, folder: Path) -> InputError:
    """An `UnavailableError` if the cause may pass with no change to the config."""
    if isinstance(error, OSError):
        passing = error.errno in _PASSING_OS_ERRORS
    else:
        passing = getattr(error, "sqlite_errorname", "").startswith(_PASSING_SQLITE_ERRORS)
    with suppress(OSError):
        # SQLite says only "unable to open" of a file that there is no room to create.
        passing = passing or shutil.disk_usage(folder).free == 0
    if passing:
        return UnavailableError(f"{what}: {error}. Check that its disk has room")
    return InputError(f"{what}: {error}")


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
    if write:
        # The commit stands whatever happens here, and the next one tries again.
        with suppress(sqlite3.Error, OSError):
            _checkpoint_if_due(db)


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


def _open_for_writing(path: Path) -> Connection:
    db = sqlite3.connect(path, timeout=30, isolation_level=None, check_same_thread=False)
    db.execute("PRAGMA synchronous = FULL")
    # On macOS a plain fsync leaves the data in the drive's cache. Elsewhere this changes nothing.
    db.execute("PRAGMA fullfsync = ON")
    db.execute("PRAGMA wal_autocheckpoint = 0")  # see `_checkpoint_if_due`
    db.execute(f"PRAGMA journal_size_limit = {_CHECKPOINT_BYTES}")
    return db


def _checkpoint_if_due(db: Connection) -> None:
    """Copy the write-ahead log into the file, while no thread or process can write.

    Before 3.51.3, SQLite can lose commits if one connection restarts the log just as another begins a checkpoint
    (its "WAL-reset bug"). Its automatic checkpoints run outside the write lock, so they are off.
    """
    _, _, file = db.execute("PRAGMA database_list").fetchone()
    if not file or Path(f"{file}-wal").stat().st_size <= _CHECKPOINT_BYTES:
        return
    db.execute("BEGIN IMMEDIATE")
    try:
        # A connection cannot checkpoint inside its own transaction.
        with closing(_open_for_writing(Path(file))) as other:
            other.execute("PRAGMA wal_checkpoint(PASSIVE)")
    finally:
        db.execute("ROLLBACK")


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
            copy.execute("PRAGMA fullfsync = ON")
            db.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
    except (sqlite3.Error, OSError) as error:
        if partial.exists():
            partial.unlink()
        raise disk_error(f"cannot write {target}", error, target.parent) from None
    partial.replace(target)


def _prepare(path: Path) -> None:
    """Create the file, or back it up and migrate it. A migration is one transaction: it happens whole or not at all."""
    version = _version(path, thorough=True) if path.exists() else 0
    backup = path.with_name(f"monitor.format-{version}.db")
    if 0 < version < VERSION:
        _copy(path, backup)
    try:
        with closing(_open_for_writing(path)) as db:
            db.execute("PRAGMA journal_mode = WAL")
            _migrate(db, version, path)
    except sqlite3.Error as error:
        raise disk_error(f"cannot write the state file {path}", error, path.parent) from None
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
        raise disk_error(f"cannot open the state file {path}", error, path.parent) from None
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
