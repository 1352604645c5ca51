"""Starting the daemon's parts, and stopping them in order."""

import logging
import sqlite3
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

from monitor import __version__
from monitor.config import Config
from monitor.daemon import memory
from monitor.daemon.analysis import Analysis
from monitor.daemon.intake import Intake
from monitor.outputs.board import Board
from monitor.store.database import connect, disk_error, owned
from monitor.web.http import serving
from monitor.web.routes import routes

log = logging.getLogger(__name__)
# Whatever the analysis has not committed by then is still in the inbox at the next start.
_GRACE_S = 5.0


class Daemon:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.board = Board(config)
        self._threads: list[threading.Thread] = []

    @property
    def alive(self) -> bool:
        return all(thread.is_alive() for thread in self._threads)

    @contextmanager
    def running(self) -> Iterator[str]:
        """Yields the HTTP address. Raises `InputError` before anything starts if the state or the port is unusable."""
        config = self.config
        stop_analysis = threading.Event()
        stop_intake = threading.Event()
        # The intake gives up the interpreter at every read, and must get it back soon.
        sys.setswitchinterval(0.001)
        memory.map_large_blocks()
        with owned(config.state_dir), closing(connect(config.state_dir)) as db:
            try:
                analysis = Analysis(self.board, stop_analysis)
                intake = Intake(db, self.board, stop_intake)
            except sqlite3.Error as error:
                raise disk_error(f"cannot load the state in {config.state_dir}", error, config.state_dir) from None
            with serving(config.http, routes(self.board)) as address:
                self._threads = [threading.Thread(target=part.run, daemon=True) for part in (analysis, intake)]
                for thread in self._threads:
                    thread.start()
                log.info("started", extra={"version": __version__, "farm": config.farm.name, "http": address})
                try:
                    yield address
                finally:
                    stop_analysis.set()
                    self._threads[0].join(_GRACE_S)
                    analysis.abandon()
                    stop_intake.set()
                    self._threads[1].join()
                    log.info("stopped")
