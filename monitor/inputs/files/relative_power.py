"""Power that a file gives as a share of rated power, or as the energy of each period."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files.layout import Channel
from monitor.inputs.files.notes import Notes, quoted
from monitor.inputs.units import no_rating
from monitor.records import HOUR_MS, Floats, Ints, Samples, groups

# Energy a period falls about as often as it rises. What rises this often and next to never falls is a meter's total.
_COUNTER_RISES, _RISES_A_FALL = 20, 20


def in_kw(
    batches: Iterable[Samples], channels: Sequence[Channel], label: str, config: Config, notes: Notes
) -> Iterator[Samples]:
    """One table's samples, with such columns turned into kW. Raises `InputError` if power cannot be."""
    relative = {(channel.turbine, channel.signal): channel for channel in channels if channel.unit.of}
    signals = sorted({signal for _, signal in relative})
    periods_ms: dict[str, int] = {}
    for samples in batches:
        for code, rows in groups(samples.turbine) if relative and len(samples) else ():
            turbine = samples.names[code]
            for signal in signals:
                values = samples.signal(signal)
                known = rows[np.isfinite(values[rows])]
                channel = relative.get((turbine, signal)) or relative.get((None, signal))
                if not channel or not len(known):
                    continue
                period_ms = config.window.ms
                if channel.unit.of == "period":
                    _refuse_a_counter(samples.time[known], values[known], channel, label)
                    if turbine not in periods_ms and (step_ms := _usual_step_ms(samples.time[known])):
                        periods_ms[turbine] = step_ms
                    period_ms = periods_ms.get(turbine) or next(iter(periods_ms.values()), period_ms)
                    notes.say(label, f"energy is read as the mean power of {period_ms / 1000:g} s")
                factor = channel.unit.kw_for_one(config.rated_power_kw(turbine), period_ms)
                if np.isnan(factor):
                    if signal == "power_kw":
                        raise InputError(f"{label}: {no_rating(quoted(channel.name), turbine)}")
                    notes.say(label, f"not read: {no_rating(signal, turbine)}")
                values[known] *= factor
        yield samples


def _usual_step_ms(time: Ints) -> int | None:
    """To the second, as stamps wobble. A step of more than an hour is a gap."""
    steps = (np.diff(np.sort(time)) + 500) // 1000 * 1000
    sizes, counts = np.unique(steps[(steps > 0) & (steps <= HOUR_MS)], return_counts=True)
    return int(sizes[counts.argmax()]) if len(sizes) else None


def _refuse_a_counter(time: Ints, energy: Floats, channel: Channel, label: str) -> None:
    steps = np.diff(energy[np.argsort(time, kind="stable")])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if rises >= _COUNTER_RISES and falls * _RISES_A_FALL < rises:
        raise InputError(
            f"{label}: {quoted(channel.name)} only ever rises, so it is a meter's total; "
            "export the energy of each period, or set columns.power_kw to a column of power"
        )
