import _thread
import logging
import signal
import threading
from typing import TYPE_CHECKING

import typer

from monitor.cli.options import ConfigFile
from monitor.errors import UnavailableError

if TYPE_CHECKING:
    from monitor.config import Config

log = logging.getLogger(__name__)
_FIRST_RETRY_S = 1.0
_LONGEST_RETRY_S = 15.0
_HANGUP = {signal.SIGHUP} if hasattr(signal, "SIGHUP") else set()


def run(config: ConfigFile) -> None:
    """Run the daemon until it is sent SIGTERM or SIGINT."""
    stop = stop_on_signals()
    if _HANGUP:
        # Blocked rather than handled, because the worker processes inherit that.
        signal.pthread_sigmask(signal.SIG_BLOCK, _HANGUP)
    from monitor import logs
    from monitor.config import load_config

    settings = load_config(config)
    logs.configure(settings.log)
    pause = _FIRST_RETRY_S
    while True:
        try:
            return _serve(settings, stop)
        except UnavailableError as error:
            log.warning("cannot start yet", extra={"cause": str(error), "retry_in_s": pause})
        if stop.wait(pause):
            return None
        pause = min(2 * pause, _LONGEST_RETRY_S)


def _serve(settings: "Config", stop: threading.Event) -> None:
    from monitor.daemon import Daemon, systemd

    daemon = Daemon(settings)
    with daemon.running():
        systemd.notify("READY=1")
        while not stop.wait(1.0):
            if not daemon.alive:
                raise typer.Exit(1)
            if not daemon.board.stuck():
                systemd.notify("WATCHDOG=1")
            if _HANGUP and signal.sigpending() >= _HANGUP:
                signal.sigwait(_HANGUP)
                log.info("SIGHUP ignored", extra={"advice": "restart the daemon to apply a changed config"})
        systemd.notify("STOPPING=1")


def stop_on_signals() -> threading.Event:
    """An event that SIGTERM and SIGINT set."""
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        # A handler may interrupt a wait that holds the event's lock, so it must take no lock itself.
        signal.signal(number, lambda *_: _thread.start_new_thread(stop.set, ()))
    return stop
