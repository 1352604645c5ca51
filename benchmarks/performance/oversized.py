"""Files far past the reader's limits: each must be refused or read in 15 s, under a 2 GB cap, with no traceback."""

import gzip
import resource
import subprocess
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.performance.measure import COMMAND, Bench

_CAP_BYTES = 2 << 30
_TARGET_S = 15
_HEADER = b"time,turbine,wind_speed_ms,power_kw\n"


def refusals(bench: Bench) -> Iterator[str]:
    for make in (_equal_rows, _endless_header, _many_turbines):
        path = make(bench.folder)
        for command in (["check"], ["replay", "--out", bench.folder / "oversized"]):
            yield f"{command[0]} {path.name}: {capped([*COMMAND, *command, path])}"


def capped(command: list[object]) -> str:
    """Runs a command with its address space capped, as `ulimit -v` does, and says how it ended."""
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    done = subprocess.run(
        [str(part) for part in command],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (_CAP_BYTES, _CAP_BYTES)),
    )
    wall_s, after = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    met = done.returncode in (0, 2) and "Traceback" not in done.stderr and wall_s <= _TARGET_S
    return f"exit {done.returncode}, {cpu_s:.1f} s of CPU, {wall_s:.1f} s in all: {'met' if met else 'MISSED'}"


def _equal_rows(folder: Path) -> Path:
    path = folder / "30-million-equal-rows.zip"
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a.csv", "w") as file,
    ):
        file.write(_HEADER)
        for _ in range(300):
            file.write(b"2021-03-14 00:00:00,T1,7.5,600\n" * 100_000)
    return path


def _endless_header(folder: Path) -> Path:
    """Three gigabytes without a line's end. Members of a gzip file follow on from each other."""
    path = folder / "endless-header.csv.gz"
    path.write_bytes(gzip.compress(b"power," * 500_000) * 1_000)
    return path


def _many_turbines(folder: Path) -> Path:
    path = folder / "50000-turbines.csv"
    path.write_bytes(_HEADER + b"".join(b"2021-03-14 00:00:00,T%d,7.5,600\n" % number for number in range(50_000)))
    return path
