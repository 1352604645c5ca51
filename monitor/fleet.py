"""Many farms at once, on this machine's cores or on a Dask cluster. A farm is the unit of work."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from monitor.config import Config, load_config
from monitor.errors import InputError
from monitor.inputs.files import open_recording
from monitor.outputs.files import output_folder
from monitor.replay import Summary, replay
from monitor.studies.evaluate.study import Plan, evaluate_recording
from monitor.workers import Workers

CONFIG_NAME = "monitor.yaml"


@dataclass(frozen=True)
class Farm:
    name: str
    files: list[Path]
    config: Config


def find_farms(paths: Sequence[Path], shared_config: Path | None) -> list[Farm]:
    """Each path is a farm: one data file, or a folder of them with perhaps a config of its own."""
    farms = []
    for path in (path.resolve() for path in paths):
        if not path.exists():
            raise InputError(f"{path}: no such farm folder or file")
        own = path / CONFIG_NAME
        config = load_config(own if own.is_file() else shared_config)
        name = path.name if path.is_dir() else path.name.split(".")[0]
        if not (own.is_file() and "name" in config.farm.model_fields_set):
            config = config.model_copy(update={"farm": config.farm.model_copy(update={"name": name})})
        inside = sorted(path.iterdir()) if path.is_dir() else [path]
        files = [file for file in inside if file.is_file() and file != own and not file.name.startswith(".")]
        if not files:
            raise InputError(f"{path}: the farm's folder holds no data file")
        farms.append(Farm(name, files, config))
    for name, count in Counter(farm.name for farm in farms).items():
        if count > 1:
            raise InputError(f"{count} farms are called {name}, and their results would overwrite one another")
    return farms


def replay_farm(farm: Farm, out: Path, openmetrics: bool) -> Summary:
    """The files appear in `out / farm.name` only when whole, so a worker that dies leaves no half of one."""
    recording, folder = open_recording(farm.files, farm.config), output_folder(out / farm.name)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as draft:
        summary = replay(recording.batches(), farm.config, Path(draft), notes=recording.notes, openmetrics=openmetrics)
        for file in Path(draft).iterdir():
            file.replace(folder / file.name)
    for abandoned in folder.glob(".partial-*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    return summary


def evaluate_farm(farm: Farm, plan: Plan) -> dict[str, Any]:
    return evaluate_recording(open_recording(farm.files, farm.config), farm.config, plan)


def spread_over(
    work: Callable[[Farm], Any], farms: Sequence[Farm], *, scheduler: str | None, workers: int | None
) -> Iterator[tuple[Farm, Any]]:
    """Each farm with its result, in order. A farm whose input is bad has an `InputError`, and stops no other."""
    if scheduler is None:
        with Workers.for_batch(workers) as pool:
            yield from zip(farms, pool(partial(_attempt, work), farms), strict=True)
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask: install turbine-monitor with its [dask] extra") from None
    try:
        client = Client(scheduler, timeout=30)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
    with client:
        futures = [
            client.submit(partial(_attempt, work, farm), key=f"farm-{n}-{client.id}") for n, farm in enumerate(farms)
        ]
        for farm, future in zip(farms, futures, strict=True):
            try:
                yield farm, future.result()
            except KilledWorker:
                yield farm, InputError("every worker that took this farm died; it may need more memory")


def _attempt(work: Callable[[Farm], Any], farm: Farm) -> Any:
    threadpool_limits(1)
    try:
        return work(farm)
    except InputError as error:
        return error
