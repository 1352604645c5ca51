"""An anemometer or a power meter that is frozen, or that reads the impossible."""

from dataclasses import dataclass, field

import numpy as np

from monitor.engine.alarms.findings import Began, Finding
from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.engine.detectors.latch import Latch, Rule
from monitor.engine.detectors.power import deficit, no_recent_power, power_swing
from monitor.engine.detectors.units import UnitsCheck
from monitor.engine.windows.aggregate import valid_ranges
from monitor.engine.windows.flags import AT_REST_BELOW_MS, SAME_READING
from monitor.records import COLUMN, Flag, Floats, Kind, Mask, Windows, amount_text

# A power limit also repeats its value, but only a dead meter stays this many scatters above what the wind can
# give. Tuning.
_IMPOSSIBLE_SURPLUS = 5.0
# The times are tuning: a sensor that thaws or restarts by itself does so sooner.
FROZEN_WIND = Rule(
    kind=Kind.SENSOR_FAULT,
    fired_by="frozen",
    summary="has had a frozen wind reading",
    advice="Check the anemometer, its heating and its cable.",
    ended="has live readings again",
    raise_minutes=120,
    clear_minutes=120,
    costs_energy=False,
    cause="anemometer",
)


@dataclass
class Frozen(Detector):
    name = "frozen"

    latch: Latch = field(default_factory=Latch)
    recent_power_kw: Floats = field(default_factory=no_recent_power)
    units: UnitsCheck = field(default_factory=UnitsCheck)

    def inspect(self, windows: Windows, context: Context) -> Report:
        swing_kw, self.recent_power_kw = power_swing(self.recent_power_kw, windows["power_kw"])
        repeats = swing_kw < SAME_READING
        beyond_the_wind = deficit(windows, context) < -_IMPOSSIBLE_SURPLUS
        dead_meter = windows.flagged(Flag.OK, Flag.LOW_WIND) & repeats & beyond_the_wind
        broken = dead_meter | windows.flagged(Flag.FROZEN, Flag.OUT_OF_RANGE)
        alive = ~broken & ~repeats & ~windows.flagged(Flag.MISSING)
        alive &= windows["wind_speed_ms"] >= AT_REST_BELOW_MS  # a calm says nothing of an anemometer
        flags = np.where(dead_meter, int(Flag.FROZEN), windows["flag"])

        of_units, wrong_scale = self.units.follow(windows, context)
        broken &= ~wrong_scale
        findings: list[Finding] = []
        start = 0
        for finding in of_units:
            # Wrong units explain the impossible readings before them, so their alarm takes the place of that one.
            stop = int(np.searchsorted(windows["time"], finding.time))
            findings += self._follow(windows, slice(start, stop), broken, alive, dead_meter, context)
            if isinstance(finding, Began):
                findings += self.latch.release(FROZEN_WIND, finding.time, "has readings that point to wrong units")
            findings.append(finding)
            start = stop
        findings += self._follow(windows, slice(start, None), broken, alive, dead_meter, context)
        return Report(findings, np.where(wrong_scale, int(Flag.OUT_OF_RANGE), flags))

    def _follow(
        self, windows: Windows, rows: slice, broken: Mask, alive: Mask, dead_meter: Mask, context: Context
    ) -> list[Finding]:
        if not (self.latch.bad_windows or broken.any()):
            return []
        part = windows.take(rows)

        def explain(row: int) -> dict[str, str]:
            return _explanation(part, row, context, dead_meter=dead_meter[rows][row])

        return self.latch.follow(part, broken[rows], alive[rows], FROZEN_WIND, context.config, explain)[0]


def _explanation(windows: Windows, row: int, context: Context, *, dead_meter: bool) -> dict[str, str]:
    """Which sensor it is, by the window that raises the alarm."""
    wind_ms, power_kw = windows["wind_speed_ms"][row], windows["power_kw"][row]
    if dead_meter:
        expected = f"{wind_ms:.1f} m/s would give {amount_text(windows['expected_power_kw'][row])} kW"
        return {
            "cause": "power_meter",
            "summary": "has had a frozen power reading",
            "evidence": f"Power stayed at {power_kw:,.1f} kW, while {expected}.",
            "advice": "Check the power transducer, and that the gateway still updates its tag.",
        }
    if windows["flag"][row] == Flag.FROZEN:
        return {"evidence": f"Wind speed stayed at {wind_ms:g} m/s, with the turbine at {amount_text(power_kw)} kW."}
    lows, highs = valid_ranges(context.config.rated_power_kw(context.turbine))
    wind_possible = not (wind_ms < lows[COLUMN["wind_speed_ms"]] or wind_ms > highs[COLUMN["wind_speed_ms"]])
    signal = "power_kw" if wind_possible else "wind_speed_ms"
    possible = f"{lows[COLUMN[signal]]:,g} to {highs[COLUMN[signal]]:,g}"
    settings = f"`units.{signal}`" + " and `rated_power_kw`" * wind_possible
    return {
        "cause": "power_meter" if wind_possible else "anemometer",
        "summary": "has had an impossible reading",
        "evidence": f"{signal} read {windows[signal][row]:,g}, outside {possible}.",
        "advice": f"Check the sensor, and {settings} in the config.",
    }
