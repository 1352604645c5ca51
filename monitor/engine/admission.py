"""Who gets a place under `limits.turbines`. A name that has never sent usable data gives way to one that has."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from monitor.config import Config
from monitor.records import COLUMN, SIGNAL_RANGES, Floats, Ints

_WIND, _POWER = COLUMN["wind_speed_ms"], COLUMN["power_kw"]
# A name's rank: it lacks wind or power; it has sent both; it has gone on doing so for a window.
_NOTHING, _SAMPLE, _PROVEN = range(3)
# A real turbine must send again before this many other refused names have pushed it out of memory.
_MOST_WAITING = 10_000


@dataclass(frozen=True)
class Claim:
    """When a name first sent a usable wind speed and power, and its rank by that."""

    first_wind: int | None = None
    first_power: int | None = None
    rank: int = _NOTHING

    def after(self, time: int, wind_ms: float, power_kw: float, config: Config) -> "Claim":
        """With one more sample. Wind and power may come apart, and a mast may bring the wind."""
        lowest, highest = SIGNAL_RANGES["wind_speed_ms"]
        has_wind, has_power = lowest <= wind_ms <= highest or bool(config.farm.met_mast), math.isfinite(power_kw)
        wind = time if has_wind and self.first_wind is None else self.first_wind
        power = time if has_power and self.first_power is None else self.first_power
        if wind is None or power is None:
            return Claim(wind, power)
        goes_on = (has_wind or has_power) and abs(time - max(wind, power)) >= config.window.ms
        return Claim(wind, power, _PROVEN if goes_on else _SAMPLE)


class Verdict(NamedTuple):
    refused: int  # how many of the samples, from the first, came before the name had a place
    gives_way: str | None = None  # the name whose place it has taken


@dataclass
class Admission:
    """A place goes only to a higher rank, so however long junk keeps coming, each changes hands at most twice."""

    # Names that have a place and may lose it, by rank, oldest first. All other names keep theirs.
    unproven: list[dict[str, Claim]] = field(default_factory=lambda: [{}, {}])
    waiting: dict[str, Claim] = field(default_factory=dict)  # refused, latest last

    def ask(self, name: str, time: Ints, values: Floats, placed: Collection[str], config: Config) -> Verdict:
        """Take a name's next samples. `placed` are the names that have a place; the caller keeps that up to date."""
        has_place = name in placed
        if has_place and not self.is_unproven(name):
            return Verdict(0)
        claim = self.release(name)
        if name in config.turbines or name == config.farm.met_mast:
            claim = Claim(rank=_PROVEN)
        verdict = Verdict(0) if has_place or len(placed) < config.limits.turbines else None
        samples = zip(time.tolist(), values[:, _WIND].tolist(), values[:, _POWER].tolist(), strict=True)
        for row, sample in enumerate(samples):
            if claim.rank < _PROVEN:
                claim = claim.after(*sample, config)
            if verdict is None and (weaker := self._take_place(claim, placed, config)):
                verdict = Verdict(row, weaker)
            if claim.rank == _PROVEN:
                break
        if verdict is None:
            self._keep_waiting(name, claim)
            return Verdict(len(time))
        if claim.rank < _PROVEN:
            self.unproven[claim.rank][name] = claim
        return verdict

    def is_unproven(self, name: str) -> bool:
        """Whether it has a place that it may lose."""
        return any(name in claims for claims in self.unproven)

    def release(self, name: str) -> Claim:
        """Forget its claim. If it has a place, it keeps that for good."""
        claims = [claims.pop(name) for claims in (*self.unproven, self.waiting) if name in claims]
        return claims[0] if claims else Claim()

    def _take_place(self, claim: Claim, placed: Collection[str], config: Config) -> str | None:
        for claims in self.unproven[: claim.rank]:
            while claims:
                name = next(iter(claims))
                del claims[name]
                if name in placed and name not in config.turbines:  # an operator may have changed either since
                    return name
        return None

    def _keep_waiting(self, name: str, claim: Claim) -> None:
        if claim != Claim():
            self.waiting[name] = claim
            if len(self.waiting) > _MOST_WAITING:
                del self.waiting[next(iter(self.waiting))]
