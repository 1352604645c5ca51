"""Recorded samples as flagged windows, without models or alarms."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from monitor.config import Config
from monitor.engine.windows.air import derive_air
from monitor.engine.windows.flags import Flagger
from monitor.engine.windows.mast import weather_from_mast
from monitor.engine.windows.schedules import flag_scheduled
from monitor.engine.windows.windower import Windower
from monitor.records import Flag, Samples, Windows, groups


def usable_windows(batches: Iterable[Samples], config: Config) -> dict[str, Windows]:
    """Each turbine's windows that pass the flags that need no model and lie in no schedule, in time order."""
    return {name: windows.take(windows.flagged(Flag.OK)) for name, windows in flagged_windows(batches, config)}


def flagged_windows(batches: Iterable[Samples], config: Config) -> Iterator[tuple[str, Windows]]:
    """Each turbine's name, and all its windows in time order."""
    tables = _windows(batches, config)
    mast = tables.pop(config.farm.met_mast or "", None)
    for name, windows in tables.items():
        if len(windows):
            if mast:
                windows = windows.with_columns(weather_from_mast(windows, mast))
            windows = windows.with_columns(derive_air(windows, config.farm.elevation_m))
            windows = windows.with_columns(Flagger().flag(windows, config, config.rated_power_kw(name)))
            windows = windows.with_columns(flag=flag_scheduled(windows, config, name))
        yield name, windows


def _windows(batches: Iterable[Samples], config: Config) -> dict[str, Windows]:
    windowers: dict[str, Windower] = defaultdict(Windower)
    tables: dict[str, list[Windows]] = defaultdict(list)
    for batch in batches:
        for code, rows in groups(batch.turbine):
            name = batch.names[code]
            rated_kw = config.rated_power_kw(name)
            closed = windowers[name].take_in(
                batch.time[rows], batch.values[rows], config, rated_kw, watched=batch.watched
            )
            tables[name].append(closed.windows)
    whole = {}
    for name, windower in windowers.items():
        last, _ = windower.finish(config, config.rated_power_kw(name))
        whole[name] = Windows.concat([*tables.pop(name), last])
    return whole
