"""Far more power than the wind can give, for days: a sensor is wrong, and would hide any loss."""

from collections.abc import Sequence
from dataclasses import dataclass

from monitor.engine.alarms.findings import Began, Ended, Finding
from monitor.engine.detectors.underperformance.noise import Noise
from monitor.engine.detectors.underperformance.totals import Totals, level_of
from monitor.records import UNKNOWN_CAUSE, Kind

SURPLUS_RULE = "surplus"
# Physics: a rotor takes about three quarters of the Betz limit, so no repair and no weather adds this share.
_IMPOSSIBLE_GAIN = 0.3
# Tuning: it must also be this many standard errors, in each of this many segments running. It clears at half.
_ERRORS, _SEGMENTS = 3.0, 4


@dataclass
class SurplusWatch:
    since: int | None = None

    def review(self, recent: Sequence[Totals], noise: Noise, time: int) -> list[Finding]:
        lately = recent[-_SEGMENTS:]
        gains = [-segment.loss("solo") for segment in lately if segment.levels["solo"].amount]
        if len(gains) < _SEGMENTS:
            return []
        limit = max(_IMPOSSIBLE_GAIN, _ERRORS * noise.error(_SEGMENTS))
        if self.since is None and min(gains) > limit:
            self.since = lately[0].start
            return [_began(lately, time)]
        if self.since is not None and max(gains) < limit / 2:
            return self.release(time, "makes a believable power again")
        return []

    def release(self, time: int, reason: str) -> list[Finding]:
        since, self.since = self.since, None
        return [] if since is None else [Ended(fired_by=SURPLUS_RULE, time=time, summary=reason)]


def _began(lately: Sequence[Totals], time: int) -> Began:
    gain = -level_of(lately, "solo").loss
    by_power = level_of(lately, "power")
    cause, evidence = UNKNOWN_CAUSE, "No repair or weather gives that much."
    advice = "Check whether the anemometer reads low, and the units and scaling of wind and power."
    if by_power.amount and -by_power.loss > gain / 2:
        cause, evidence = "power_meter", f"It is also {-by_power.loss:.0%} above its neighbours' power."
        advice = "Check the power meter's scaling and units."
    return Began(
        kind=Kind.SENSOR_FAULT,
        fired_by=SURPLUS_RULE,
        time=time,
        onset=lately[0].start,
        summary=f"has reported {1 + gain:.0%} of the power that its wind can give",
        cause=cause,
        evidence=evidence,
        advice=advice,
    )
