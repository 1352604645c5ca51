"""Getting an operator's command carried out: by the daemon if one is running, or else here."""

import math
import time
from contextlib import closing

from monitor.config import Config
from monitor.engine.commands import Command
from monitor.engine.fits import Mapper
from monitor.errors import InputError
from monitor.store import action_log, inbox
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import Connection, StateLockedError, connect, get_meta, is_up_to_date, owned

_POLL_S = 0.2


def carry_out(command: Command, config: Config, mapper: Mapper = map, wait_s: float = math.inf) -> bool:
    """The command joins the inbox, so it survives a crash and has a definite place among the samples.

    Returns whether it has taken effect, which a running daemon is given `wait_s` to do.
    """
    seq, give_up = None, time.monotonic() + wait_s
    while True:
        try:
            with owned(config.state_dir), closing(connect(config.state_dir)) as db:
                stored = StoredEngine(db, config, mapper)
                seq = seq or inbox.put(db, command)
                for entry in inbox.entries(db, stored.position):
                    stored.take(entry)
                    stored.commit()
                return _was_carried_out(db, seq)
        except StateLockedError:
            if not is_up_to_date(config.state_dir):
                raise InputError(
                    f"the state in {config.state_dir} has an older format, and its daemon is still running or just "
                    "upgrading it. Restart the daemon with this release, and try again"
                ) from None
            with closing(connect(config.state_dir)) as db:
                seq = seq or inbox.put(db, command)
                if int(get_meta(db, "position", "0")) >= seq:
                    return _was_carried_out(db, seq)
        if time.monotonic() > give_up:
            return False
        time.sleep(_POLL_S)


def _was_carried_out(db: Connection, seq: int) -> bool:
    if refusal := action_log.refusal_of(db, seq):
        raise InputError(refusal)
    return True
