"""Notice a unit that nobody stated and that the values contradict."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files.layout import Channel
from monitor.inputs.files.notes import Notes, quoted
from monitor.inputs.files.power_scale import (
    LARGEST_KW,
    apparent_size_kw,
    likelier_power_units,
    shared_name,
    unit_advice,
)
from monitor.records import Samples, amount_text, component_of, signal_range

_FEWEST = 10
# Enough rows to show the scale of power, and a bound on memory.
_KEPT_ROWS = 20_000
# Under this share of its rating, a turbine that follows the wind is in another unit: none is held back so far.
_FAR_TOO_SMALL = 0.125


class PowerTooLargeError(InputError):
    """Power without a stated unit cannot be in kW. `unit` is the likeliest."""

    def __init__(self, message: str, unit: str) -> None:
        super().__init__(message)
        self.unit = unit


class UnitCheck:
    """Watches one table's samples go by."""

    def __init__(self, channels: Sequence[Channel], config: Config) -> None:
        self._config = config
        self._assumed = {channel.signal: channel for channel in channels if not channel.unit_stated}
        self._power = next((channel for channel in channels if channel.signal == "power_kw"), None)
        self._positive = Counter[str]()
        self._outside = Counter[str]()
        self._kept = np.zeros((0, 3))  # wind speed, power and rating, of one in `_stride` of the rows with power
        self._stride = 1

    def add(self, samples: Samples) -> None:
        for signal in {*self._assumed, "power_kw"}:
            values, (low, high) = np.ascontiguousarray(samples.signal(signal)), signal_range(signal)
            positive = values > 0
            self._positive[signal] += int(np.count_nonzero(positive))
            self._outside[signal] += int(np.count_nonzero(positive & ((values < low) | (values > high))))
        rows = samples.take(np.flatnonzero(samples.signal("power_kw") > 0)[:: self._stride])
        rated_kw = np.array([self._config.rated_power_kw(name) or np.nan for name in rows.names])[rows.turbine]
        new = np.column_stack((rows.signal("wind_speed_ms"), rows.signal("power_kw"), rated_kw))
        self._kept = np.vstack((self._kept, new))
        while len(self._kept) > _KEPT_ROWS:
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    def report(self, label: str, notes: Notes) -> None:
        """Raises `InputError` where power would be misread, and notes lesser doubts."""
        for signal, channel in self._assumed.items():
            if signal != "power_kw" and channel.unit.name and self._mostly_impossible(signal):
                setting = f"units.{component_of(signal) or signal}"
                notes.say(label, f"most of {quoted(channel.name)} is impossible in {channel.unit.name}; set {setting}")
        if self._power:
            self._report_power(self._power, label, notes)

    def _mostly_impossible(self, signal: str) -> bool:
        outside = self._outside[signal]
        return bool(outside >= _FEWEST and outside * 2 > self._positive[signal])

    def _report_power(self, channel: Channel, label: str, notes: Notes) -> None:
        wind_ms, power_kw, ratings = self._kept.T
        rated = np.isfinite(ratings)
        rated_kw = float(np.median(ratings[rated])) if rated.sum() * 2 > len(rated) else None
        if rated_kw:  # as if all had the same rating
            wind_ms, power_kw = wind_ms[rated], power_kw[rated] * rated_kw / ratings[rated]
        size_kw = apparent_size_kw(wind_ms, power_kw)
        too_large = self._mostly_impossible("power_kw")
        if too_large and not size_kw:
            size_kw = float(np.median(power_kw))
        if not size_kw:
            return
        stated = channel.unit_stated
        units = likelier_power_units(size_kw, channel.unit, rated_kw, self._config.window.ms, stated=stated)
        units = units or ["W"] * too_large
        if not units:
            return
        name, read_in = quoted(channel.name), channel.unit.name
        advice = unit_advice(
            "power_kw", units, self._config, shared_name(channel.name, channel.turbine) if stated else None
        )
        if too_large or size_kw > (rated_kw or LARGEST_KW):
            doubt = f"{name} is too large to be in {read_in}; {advice}"
            if too_large and not stated:
                raise PowerTooLargeError(f"{label}: {doubt}", units[0])
        elif rated_kw:
            doubt = f"{name} is too small to be in {read_in}, with a rating of {rated_kw:,g} kW; {advice}"
            if not stated and size_kw < _FAR_TOO_SMALL * rated_kw:
                raise InputError(f"{label}: {doubt}; or correct rated_power_kw")
        else:
            doubt = f"{name} is read in {read_in}, as of a turbine of about {amount_text(size_kw)} kW; {advice}"
        notes.say(label, doubt)
