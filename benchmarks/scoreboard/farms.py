"""The recorded farms. Each has the default config, and only what its owner would know."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import numpy as np

from monitor.config import Config
from monitor.inputs.bundled import la_haute_borne
from monitor.inputs.files import read_samples
from monitor.records import DAY_MS, SIGNALS, Samples, to_ms

# Moves 2014 to just after 2015. Hours stay as they are, and dates to within the leap day.
SWAP_MS = 730 * DAY_MS
_NEW_YEAR_2015 = to_ms(datetime(2015, 1, 1, tzinfo=UTC))


@dataclass(frozen=True, eq=False)
class Farm:
    samples: Samples
    config: Config

    @property
    def name(self) -> str:
        return self.config.farm.name

    @property
    def turbines(self) -> list[str]:
        return sorted(self.samples.names)


def configured(name: str, rated_kw: float, *, minutes: int = 10, until: str | None = None) -> Config:
    farm = {"name": name, "rated_power_kw": rated_kw}
    baseline = {"until": f"{until}T00:00:00Z"} if until else {}
    return Config.model_validate({"farm": farm, "window": {"minutes": minutes}, "baseline": baseline})


@cache
def _read_la_haute_borne() -> Farm:
    return _read(la_haute_borne(), configured("lhb", 2_050, until="2015-01-01"))[0]


def lhb(_: Path) -> list[Farm]:
    return [_read_la_haute_borne()]


def swapped(_: Path) -> list[Farm]:
    """La Haute Borne with 2015 as the baseline, followed by 2014."""
    samples = _read_la_haute_borne().samples
    time = np.where(samples.time < _NEW_YEAR_2015, samples.time + SWAP_MS, samples.time)
    reordered = replace(samples, time=time).take(np.argsort(time, kind="stable"))
    return [Farm(reordered, configured("swapped", 2_050, until="2016-01-01"))]


def alone(_: Path) -> list[Farm]:
    return each_alone(_read_la_haute_borne(), "alone", SIGNALS)


def bare(_: Path) -> list[Farm]:
    return each_alone(_read_la_haute_borne(), "bare", ("wind_speed_ms", "power_kw"))


def sdwpf(data: Path) -> list[Farm]:
    return _read(data / "sdwpf/turbines_1_to_48.parquet", configured("sdwpf", 1_500, minutes=30, until="2020-08-01"))


def kelmarsh(data: Path) -> list[Farm]:
    return _read(data / "kelmarsh/hourly_2020.csv.gz", configured("kelmarsh", 2_050, minutes=60))


def lone(data: Path) -> list[Farm]:
    return _read(data / "lone_turbine/2017.csv.gz", configured("lone", 1_500))


def each_alone(farm: Farm, label: str, signals: tuple[str, ...]) -> list[Farm]:
    """A farm of one for each turbine, which sends only these signals."""
    config = farm.config.model_copy(update={"farm": farm.config.farm.model_copy(update={"name": label})})
    farms = []
    for name in farm.turbines:
        own = farm.samples.take(farm.samples.turbine == farm.samples.names.index(name))
        values = np.where(np.isin(SIGNALS, signals), own.values, np.nan)
        farms.append(Farm(Samples((name,), np.zeros_like(own.turbine), own.time, values), config))
    return farms


def _read(path: Path, config: Config) -> list[Farm]:
    return [Farm(read_samples([path], config), config)]
