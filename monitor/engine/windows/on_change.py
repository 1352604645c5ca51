"""Tags that are sent only when they change: each value stands until the next, and counts for that long."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.config import Config
from monitor.config.by_exception import ByException
from monitor.records import HOUR_MS, MINUTE_MS, NEVER, Floats, Ints, Mask

# The controller's states and set points, which may rightly stay as they are for months.
_SETTINGS = ("status", "power_limit_kw", "pitch_deg", "nacelle_deg")
# A stopped turbine's readings do not change either. Up to these it is at rest. Physics: a rotor idles at about
# 1 rpm, and a meter's offset is under a hundredth of rated power.
_RESTING_RPM = 2.0
_RESTING_SHARE = 0.01
_RESTING_KW_IF_UNRATED = 1.0
# A turbine that sends nothing for the longer of these has lost its link. Tuning: the default of `no_data`.
_LAPSE_MS = HOUR_MS
_LAPSE_WINDOWS = 3


class Held(NamedTuple):
    """A row for each sample and for each window's start, and a column a signal."""

    values: Floats
    weights: Floats  # of a held value, the share of its window for which it stood; other values weigh 1
    first_rows: Ints  # of each window


@dataclass
class HeldValues:
    # Signal: when it last came, and its value, which is NaN if the hold has ended.
    last: dict[str, tuple[int, float]] = field(default_factory=dict)
    heard: int = NEVER  # the latest sample of any kind

    def weigh(
        self,
        time: Ints,
        signals: tuple[str, ...],
        sent: Floats,
        valid: Mask,
        means: Mask,
        config: Config,
        rated_kw: float | None,
    ) -> Held:
        """Fill the held signals in. A value that was sent but is not `valid` ends its signal's hold.

        `means` marks the samples that stand for their whole window, as a logger's 10-minute means do.
        """
        width = config.window.ms
        starts = np.unique(time // width * width)
        rows = np.union1d(time, starts)
        sampled = np.where(valid, sent, np.nan)
        values = np.full((len(rows), sent.shape[1]), np.nan)
        values[np.searchsorted(rows, time)] = sampled
        weights = np.isfinite(values).astype(float)
        next_row = np.append(rows[1:], starts[-1] + width)
        row_end = np.minimum(next_row, (rows // width + 1) * width)
        lapses = self._lapses(time, config)
        for signal in config.window.on_change:
            column = signals.index(signal)
            came = ~np.isnan(sent[:, column])
            if signal not in self.last and not came.any():
                continue
            carried_time, carried_value = self.last.get(signal, (0, np.nan))
            since = np.append(carried_time, _effective_times(time[came], valid[came, column], means[came], width))
            value = np.append(carried_value, sampled[came, column])
            stamped = np.append(carried_time, time[came])
            expiry = _expiries(signal, stamped, value, lapses, config, rated_kw)
            self.last[signal] = int(stamped[-1]), float(value[-1] if expiry[-1] > time[-1] else np.nan)

            latest = np.searchsorted(since, rows, side="right") - 1
            stood_ms = np.minimum(row_end, expiry[latest]) - rows
            values[:, column] = np.where(stood_ms > 0, value[latest], np.nan)
            weights[:, column] = np.where(np.isnan(values[:, column]), 0, stood_ms / width)
        return Held(values, weights, np.searchsorted(rows, starts))

    def _lapses(self, time: Ints, config: Config) -> Floats:
        """When the turbine had been silent for so long that a change may have been missed. Infinity comes last."""
        limit_ms = max(_LAPSE_MS, _LAPSE_WINDOWS * config.window.ms)
        before = np.append(time[0] if self.heard == NEVER else self.heard, time[:-1])
        self.heard = int(time[-1])
        return np.append(before[time - before > limit_ms] + limit_ms, np.inf)


def _effective_times(time: Ints, valid: Mask, means: Mask, width: int) -> Ints:
    """A window's one mean counts from the window's start to its end, wherever in the window it was stamped."""
    if not means.any():
        return time
    start = time // width * width
    valid_times = time[valid]
    first = np.searchsorted(valid_times, start)
    alone = means & (np.searchsorted(valid_times, start + width) - first == 1)
    follows_the_mean = np.searchsorted(valid_times, time) > first
    return np.where(alone, start + width * follows_the_mean, time)


def _expiries(signal: str, time: Ints, value: Floats, lapses: Floats, config: Config, rated_kw: float | None) -> Floats:
    """Until when each value may stand, if nothing follows it."""
    ceiling = time + config.window.hold_minutes * MINUTE_MS
    if not isinstance(config.window, ByException):
        return ceiling.astype(np.float64)
    # Had a resting value changed unheard, it would be changing still, and more would come. A moving one may have
    # come to rest unheard, and must not be believed for ever.
    resting_until = ceiling if "hold_minutes" in config.window.model_fields_set else np.inf
    next_lapse = lapses[np.searchsorted(lapses, time, side="right")]
    return np.where(_at_rest(signal, value, rated_kw), resting_until, np.minimum(ceiling, next_lapse))


def _at_rest(signal: str, value: Floats, rated_kw: float | None) -> Mask:
    if signal == "power_kw":
        return value <= (_RESTING_SHARE * rated_kw if rated_kw else _RESTING_KW_IF_UNRATED)
    if signal == "rotor_rpm":
        return value <= _RESTING_RPM
    return np.full(len(value), signal in _SETTINGS)
