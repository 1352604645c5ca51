"""Decides that the state is stuck in the future, rather than this computer in the past, and pulls it back."""

from monitor.daemon.clock_offsets import in_words, newest_stamps
from monitor.engine.clock_recovery import MOST_REMOVED_DAYS, is_ahead, pull_back
from monitor.engine.engine import Engine
from monitor.outputs.board import Board
from monitor.records import DAY_MS, NEVER, Samples, iso
from monitor.store import future_results, inbox, set_aside
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import Connection, transaction

_KIND = "clock_recovery"
# 2025-01-01, which is before this code was written: a clock that says less has not been set.
_EARLIEST_TRUE_MS = 1_735_689_600_000
# A sample this recent bears the computer out, though it is part of a backlog. Tuning.
_RECENT_MS = DAY_MS
# A gateway may have booted into the past with this computer. Before much is undone, a time service gets this long.
_PATIENCE_S = 3_600.0
_NOTICE_LASTS_S = 3_600.0


def recover_if_stuck(stored: StoredEngine, db: Connection, board: Board, samples: Samples) -> bool:
    """Call it before `samples` are analysed. Returns whether it changed the engine, which the caller then commits.

    If that commit never comes, the same samples are read again and lead here again.
    """
    engine, now = stored.engine, inbox.now_ms()
    limit = now + set_aside.TOLERANCE_MS
    if not is_ahead(engine, limit):
        board.notices.withdraw(_KIND, "waiting")
        return False
    if not _computer_is_borne_out(engine, board, samples, now):
        return False

    window_ms = engine.config.window.ms
    last_start = now - window_ms  # of a window that is over
    is_much = future_results.count_windows(db, last_start) * window_ms > MOST_REMOVED_DAYS * DAY_MS
    if is_much and not _has_waited(board, now):
        return False

    stored.commit()
    ahead = [turbine for turbine in engine.turbines if turbine.state.windower.watermark > limit]
    furthest = max((turbine.state.windower.watermark for turbine in ahead), default=now)
    unanalysed = pull_back(engine, now, limit, future_results.last_windows(db, last_start))
    with transaction(db):
        if not is_much:
            future_results.withdraw(db, [turbine.index for turbine in ahead], last_start, now)
        set_aside.put(db, unanalysed, set_aside.WITHDRAWN)
    if ahead:
        who = ahead[0].name + f" and {len(ahead) - 1} more" * (len(ahead) > 1)
        text = (
            f"A wrong clock had taken the state of {who} to {iso(furthest)}, {in_words(furthest - now)} ahead. It has"
            " been pulled back. For what was taken out, see `turbine-monitor set-aside list`."
        )
        board.notices.post(_KIND, text, subject="done", lasts_s=_NOTICE_LASTS_S)
    return True


def _computer_is_borne_out(engine: Engine, board: Board, samples: Samples, now: int) -> bool:
    """When the computer alone is in the past, the sources are ahead of it, and what is not is an old repeat."""
    limit = now + set_aside.TOLERANCE_MS
    ahead = {name for name, offset_ms in board.clock_offsets.items() if offset_ms > 0}
    if now < _EARLIEST_TRUE_MS or 2 * len(ahead) > len(engine.present):
        return False
    watermarks = {turbine.name: turbine.state.windower.watermark for turbine in engine.turbines}
    for name, stamp in newest_stamps(samples.take(samples.time <= limit)).items():
        is_repeat = stamp <= watermarks.get(name, NEVER) <= limit
        if stamp >= now - _RECENT_MS and name not in ahead and not is_repeat:
            return True
    return False


def _has_waited(board: Board, now: int) -> bool:
    text = (
        f"Over {MOST_REMOVED_DAYS} days of the state lie after this computer's time, with which the sources agree."
        " Check both clocks. If they stay as they are for an hour, the state is pulled back to them."
    )
    board.notices.post(_KIND, text, subject="waiting")
    waiting = [one for one in board.notices.standing() if (one.kind, one.subject) == (_KIND, "waiting")]
    return now / 1000 - waiting[0].since >= _PATIENCE_S
