"""Notice a unit that nobody stated and that the values contradict."""

from collections.abc import Sequence

import numpy as np

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files.layout import Channel
from monitor.inputs.files.notes import Notes, quoted
from monitor.records import COLUMN, SIGNAL_RANGES, Samples

_FEWEST = 10
# No turbine that is worth monitoring peaks below this many kW, and none peaks above this many MW.
_LARGEST_MW = 25.0


class PowerTooLargeError(InputError):
    """Power without a stated unit cannot be in kW."""


class UnitCheck:
    def __init__(self, channels: Sequence[Channel]) -> None:
        self._assumed = {channel.signal: channel for channel in channels if not channel.unit_stated}
        self._positive = np.zeros(len(COLUMN), dtype=np.int64)
        self._outside = np.zeros(len(COLUMN), dtype=np.int64)
        self._small = 0  # rows of power that would be normal in MW
        self._large = 0

    def add(self, samples: Samples) -> None:
        for signal in self._assumed:
            values, (low, high) = np.ascontiguousarray(samples.signal(signal)), SIGNAL_RANGES[signal]
            positive = values > 0
            self._positive[COLUMN[signal]] += np.count_nonzero(positive)
            self._outside[COLUMN[signal]] += np.count_nonzero(positive & ((values < low) | (values > high)))
        power = samples.signal("power_kw")
        self._small += int(((power > 0.2) & (power < _LARGEST_MW) & (samples.signal("wind_speed_ms") > 6)).sum())
        self._large += int((power >= _LARGEST_MW).sum())

    def report(self, label: str, config: Config, notes: Notes) -> None:
        for signal, channel in self._assumed.items():
            name, column = quoted(channel.name), COLUMN[signal]
            if self._outside[column] >= _FEWEST and self._outside[column] * 2 > self._positive[column]:
                if signal == "power_kw":
                    raise PowerTooLargeError(
                        f"{label}: {name} is too large to be in kW; set units.power_kw, perhaps to W"
                    )
                if channel.unit.name:
                    notes.say(label, f"most of {name} is impossible in {channel.unit.name}; set units.{signal}")
            elif signal == "power_kw" and self._small >= _FEWEST and self._large * 100 <= self._small:
                doubt = f"{name} is so small that it may be in MW; set units.power_kw to MW or kW"
                if (config.farm.rated_power_kw or 0) > 10 * _LARGEST_MW:
                    raise InputError(f"{label}: {doubt}")
                notes.say(label, doubt)
