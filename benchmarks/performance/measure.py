"""Wall time and memory of whole process trees."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

COMMAND = [sys.executable, "-m", "monitor"]


@dataclass
class Bench:
    folder: Path
    data: Path | None
    peers: Path | None
    beside: Path | None = None  # another checkout of the project


@dataclass(frozen=True)
class Run:
    seconds: float
    memory: list[float]  # in MB, twice a second
    output: str

    @property
    def megabytes(self) -> float:
        return max(self.memory, default=0.0)


def tree(pid: int) -> list[psutil.Process]:
    root = psutil.Process(pid)
    return [root, *root.children(recursive=True)]


def megabytes(pid: int) -> float:
    """Proportional resident memory, with the children's, so that a library that they share counts once."""
    with suppress(psutil.Error):
        return sum(process.memory_full_info().pss for process in tree(pid)) / 1e6
    return 0.0


def run(command: Sequence[object], folder: Path | None = None) -> Run:
    """Every program gets the thread settings that it would choose for itself. `python -m` looks in `folder` first."""
    environment = {key: value for key, value in os.environ.items() if key != "OPENBLAS_NUM_THREADS"}
    with tempfile.TemporaryFile("w+") as output:
        began, memory = time.perf_counter(), []
        words = [str(part) for part in command]
        process = subprocess.Popen(words, stdout=output, stderr=output, env=environment, cwd=folder)
        while True:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.5)
                break
            memory.append(megabytes(process.pid))
        seconds = time.perf_counter() - began
        output.seek(0)
        if process.returncode:
            raise SystemExit(f"{command} failed:\n{output.read()}")
        return Run(seconds, memory, output.read())
