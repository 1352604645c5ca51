"""Runs parts of the board on all cores. Each farm is replayed untouched once, for all the parts that use it."""

import multiprocessing
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import scipy.linalg  # noqa: F401  # a limit on threads holds only for libraries that are already loaded
from threadpoolctl import threadpool_limits

from benchmarks.scoreboard.farms import Farm
from benchmarks.scoreboard.parts import Figures, Part, Run
from benchmarks.scoreboard.replays import Replay
from monitor.records import Alarm
from monitor.studies.evaluate.faults import Fault
from monitor.studies.evaluate.study import Injection, run_untouched

Planned = list[tuple[Farm, list[Fault]]]
Started = list[tuple[Replay, list[Fault], Future[list[Alarm]]]]


class Measured(NamedTuple):
    part: str
    figures: Figures
    replays: list[Replay]


@contextmanager
def processes(count: int) -> Iterator[Executor]:
    """Each process, and this one, does its linear algebra on one thread, so the figures are the same for any count."""
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _use_one_thread)
    try:
        with threadpool_limits(1):
            yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def measure(parts: Sequence[Part], data: Path, pool: Executor, *, quick: bool) -> Iterator[Measured]:
    """The parts that inject nothing come first, as they are ready first."""
    farms = {load: load(data) for load in dict.fromkeys(part.farms for part in parts)}
    planned = {
        part.name: [(farm, faults) for farm in farms[part.farms] for faults in part.faults(farm, quick)]
        for part in parts
    }
    stops: dict[Farm, set[int]] = {farm: set() for group in farms.values() for farm in group}
    for runs in planned.values():
        for farm, faults in runs:
            stops[farm].add(faults[0].start)
    replays = _replay_untouched(stops, pool)
    started = {part.name: _start(part, planned[part.name], replays, pool) for part in parts}
    for part in sorted(parts, key=lambda part: bool(planned[part.name])):
        own = [replays[farm] for farm in farms[part.farms]]
        finished = [Run(replay, faults, alarms.result()) for replay, faults, alarms in started[part.name]]
        yield Measured(part.name, part.measure(own, finished), own)


def _replay_untouched(stops: dict[Farm, set[int]], pool: Executor) -> dict[Farm, Replay]:
    """The largest farm is replayed here and shares its fits out, so that no core waits for it alone."""
    largest, *rest = sorted(stops, key=lambda farm: len(farm.samples), reverse=True)
    running = {farm: pool.submit(run_untouched, farm.samples, farm.config, list(stops[farm])) for farm in rest}
    untouched = run_untouched(largest.samples, largest.config, list(stops[largest]), pool.map)
    return {largest: Replay(largest, untouched)} | {farm: Replay(farm, one.result()) for farm, one in running.items()}


def _start(part: Part, planned: Planned, replays: dict[Farm, Replay], pool: Executor) -> Started:
    started = []
    for farm, faults in planned:
        untouched = replays[farm].untouched
        # As in `evaluate`, a turbine that never has a model is not scored.
        if scored := [fault for fault in faults if fault.turbine in (None, *untouched.rated_kw)]:
            injection = Injection.after(untouched, farm.samples, farm.config, scored, to_the_end=part.to_the_end)
            started.append((replays[farm], scored, pool.submit(injection.run)))
    return started


def _use_one_thread() -> None:
    threadpool_limits(1)
