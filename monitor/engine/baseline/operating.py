"""How a turbine is run when nothing holds it back: its pitch and rotor speed against its power.

Neither needs the anemometer. A controller that sheds power pitches the blades, or moves the rotor off its usual speed.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from monitor.engine.baseline.bins import Bins
from monitor.records import MAD_TO_SD, Floats, Mask, Windows

# Power is a share of rated throughout. A bin needs three hours of ten-minute windows. Tuning.
_BIN, _LEAST_WINDOWS_A_BIN = 0.05, 18
# Holding back only ever raises the pitch, so the working pitch is a low quantile. That stays true on a baseline
# which is up to three quarters curtailed.
_WORKING_QUANTILE = 0.25
# Physics: a degree off the best pitch costs about a percent. From the power at which gusts reach rated, a free
# turbine pitches for part of each window, and the margin widens.
_MARGIN_AT_POWER, _PITCH_MARGIN_DEG = (0.5, 1.0), (1.0, 6.0)
# A turbine whose pitch varies by design gets this many times the gap down to its lowest usual pitch. Tuning.
_LOWEST_QUANTILE, _GAPS_OF_MARGIN = 0.05, 4.0
# Below the first share a turbine is starting up, and above the second it is at rated power. Physics.
_STARTING_UP, _AT_RATED = 0.05, 0.95
# Rotor speed is off its curve beyond both of these. Physics: a noise mode takes a tenth off it, and turbulence
# or thin air a few percent.
_SPEED_MARGIN, _SPEED_MARGIN_SD = 0.07, 5.0
# Between these shares the pitch of a free turbine stands still. Physics.
_PART_LOAD = (0.1, 0.6)
# A day shows the working pitch if it has this many hours at part load, whose middle half lie within this range. Tuning.
_LEAST_HOURS, _STEADY_DEG = 3.0, 0.5
# Physics: further from its best pitch a turbine loses a fifth of its power, which is no way of working.
_LARGEST_SHIFT_DEG = 5.0


@dataclass(frozen=True)
class Band:
    """A signal's usual value against power, and how far from it is still usual."""

    power: Floats
    usual: Floats
    margin: Floats

    def departure(self, values: Floats, power: Floats) -> Floats:
        return values - np.interp(power, self.power, self.usual)

    def margin_at(self, power: Floats) -> Floats:
        return np.interp(power, self.power, self.margin)


@dataclass(frozen=True)
class OperatingCurves:
    """A band is None if the baseline lacks its signal."""

    rated_kw: float = 1.0
    pitch: Band | None = None
    rotor_speed: Band | None = None

    @classmethod
    def fit(cls, windows: Windows, rated_kw: float) -> Self:
        """From running windows, of which many may have been held back."""
        power = windows["power_kw"] / rated_kw
        return cls(rated_kw, _pitch_band(power, windows["pitch_deg"]), _speed_band(power, windows["rotor_rpm"]))

    def held_back(self, windows: Windows, good_wind: Mask, pitch_shift_deg: float = 0.0) -> Mask:
        """Which windows lie off the curves. `pitch_shift_deg` is how far the working pitch itself has moved."""
        power = windows["power_kw"] / self.rated_kw
        held = np.zeros(len(windows), dtype=bool)
        if self.pitch:
            pitched_deg = self.pitch.departure(windows["pitch_deg"], power) - max(pitch_shift_deg, 0.0)
            held |= (pitched_deg > self.pitch.margin_at(power)) & ((power > _STARTING_UP) | good_wind)
        if self.rotor_speed:
            off_rpm = np.abs(self.rotor_speed.departure(windows["rotor_rpm"], power))
            held |= (off_rpm > self.rotor_speed.margin_at(power)) & (power > _PART_LOAD[0])
        return held & (power < _AT_RATED)

    def pitch_offset_deg(self, windows: Windows) -> Floats:
        """Pitch less the baseline's working pitch. It is NaN but at part load."""
        if not self.pitch:
            return np.full(len(windows), np.nan)
        power = windows["power_kw"] / self.rated_kw
        part_load = (power > _PART_LOAD[0]) & (power < _PART_LOAD[1])
        return np.where(part_load, self.pitch.departure(windows["pitch_deg"], power), np.nan)


def pitch_shift_after(shift_deg: float, offsets_deg: Floats, window_hours: float) -> float:
    """How far the working pitch has moved, after a day with these pitch offsets.

    A turbine that is held back pitches with every change of the wind. One whose working pitch has moved holds it still.
    """
    known = np.sort(offsets_deg[np.isfinite(offsets_deg)])
    if len(known) * window_hours < _LEAST_HOURS:
        return shift_deg
    low, middle, high = known[np.array([1, 2, 3]) * len(known) // 4].tolist()
    if high - low < _STEADY_DEG and abs(middle) <= _LARGEST_SHIFT_DEG:
        return middle
    return min(shift_deg, max(low, 0.0))


def _binned(power: Floats, values: Floats) -> Bins:
    """The windows that have a value, by power."""
    return Bins.of(np.where(np.isfinite(values), np.floor(power / _BIN), np.nan), _LEAST_WINDOWS_A_BIN)


def _pitch_band(power: Floats, pitch_deg: Floats) -> Band | None:
    bins = _binned(power, pitch_deg)
    if len(bins.counts) < 2:
        return None
    bin_power = bins.medians(power)
    lowest, working = bins.quantiles(pitch_deg, _LOWEST_QUANTILE), bins.quantiles(pitch_deg, _WORKING_QUANTILE)
    least_margin = np.interp(bin_power, _MARGIN_AT_POWER, _PITCH_MARGIN_DEG)
    return Band(bin_power, working, np.maximum(least_margin, _GAPS_OF_MARGIN * (working - lowest)))


def _speed_band(power: Floats, rotor_rpm: Floats) -> Band | None:
    bins = _binned(power, rotor_rpm)
    if len(bins.counts) < 2:
        return None
    bin_power, usual = bins.medians(power), bins.medians(rotor_rpm)
    sd = MAD_TO_SD * bins.medians(np.abs(rotor_rpm - np.interp(power, bin_power, usual)))
    return Band(bin_power, usual, np.maximum(_SPEED_MARGIN * usual, _SPEED_MARGIN_SD * sd))
