"""Processes for the model fits, so that they use every core and never hold up the broker connection."""

import atexit
import importlib
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from threadpoolctl import threadpool_limits


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """A `map` over `count` processes, which start on first use. With none, the caller's own process does the work.

    Every process does its linear algebra on one thread, which makes the results the same for any count.
    """

    def __init__(self, count: int, *, low_priority: bool = False) -> None:
        self._count, self._low_priority = count, low_priority
        self._pool: ProcessPoolExecutor | None = None

    @classmethod
    def for_batch(cls, count: int | None) -> Self:
        """For a command that has nothing else to do meanwhile. The default is one process a core."""
        count = count or cores()
        return cls(count if count > 1 else 0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure:
            self.kill()
        self.rest()

    def __call__(self, function: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
        threadpool_limits(1)
        if not self._count:
            yield from map(function, jobs)
            return
        try:
            # Unlike the pool's own map, this makes a job only when a process is nearly free: jobs are large.
            running: deque[Future[Any]] = deque()
            for job in jobs:
                running.append(self._started().submit(function, job))
                if len(running) > self._count:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        except BrokenProcessPool:
            self._pool = None
            raise ChildProcessError("a worker process died; the machine may be short of memory") from None

    def warm(self, *modules: str) -> None:
        """Start the processes and have them import these, while the caller does something else."""
        if self._count and not self._pool:
            _load(modules)  # so that a fork has them already
            if _may_fork():
                # Python's own handlers around a fork would swallow a Ctrl-C.
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                try:
                    self._started("fork").submit(_load, ())
                finally:
                    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        with suppress(BrokenProcessPool):  # the next job reports it
            for _ in range(self._count):
                self._started().submit(_load, modules)

    def _started(self, method: str = "spawn") -> ProcessPoolExecutor:
        context = multiprocessing.get_context(method)
        self._pool = self._pool or ProcessPoolExecutor(self._count, context, _prepare, (self._low_priority,))
        return self._pool

    def rest(self) -> None:
        """Give the processes' memory back until they are needed again."""
        if pool := self._pool:
            self._pool = None
            pool.shutdown(cancel_futures=True)

    def kill(self) -> None:
        for process in multiprocessing.active_children():
            process.kill()


def _may_fork() -> bool:
    """A fork shares the caller's imports, but is safe only with no other thread, which only Linux will tell."""
    return sys.platform == "linux" and len(list(Path("/proc/self").glob("task/*"))) == 1


def _prepare(low_priority: bool) -> None:
    import scipy.linalg  # noqa: F401  # a limit holds only for libraries that are already loaded

    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if low_priority and hasattr(os, "nice"):
        os.nice(15)
    atexit.register(os._exit, 0)  # a worker has nothing to save, and taking its modules apart is slow
    threading.Thread(target=_follow_parent, daemon=True).start()


def _load(modules: tuple[str, ...]) -> None:
    for module in modules:
        importlib.import_module(module)


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
