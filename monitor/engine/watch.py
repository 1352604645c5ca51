"""Whether a loss on a turbine would be noticed now; and if not, why and until when."""

import math
from dataclasses import dataclass
from typing import Any

from monitor.config import Config
from monitor.engine.detectors.underperformance.detector import Underperformance
from monitor.engine.detectors.usable import Usable
from monitor.engine.turbine import Turbine
from monitor.engine.windows.local_time import local_text
from monitor.records import DAY_MS, HOUR_MS, NEVER, Flag, Kind, Status, iso

REASONS = (
    "never_seen",
    "no_data",
    "excluded",
    "units",
    "no_usable_windows",
    "maintenance",
    "fit_failed",
    "learning",
    "in_doubt",
)
# As long as a frozen sensor takes to raise its alarm: a shorter gap mends itself as a rule. Tuning.
_UNREADABLE_MS = 2 * HOUR_MS
# Neither a calm nor a dispatcher keeps a turbine from running freely for this long. Tuning.
_UNJUDGED_MS = 7 * DAY_MS
# The share of windows in which a turbine runs freely, until its own is known. An ordinary site is calm in the rest.
_USUAL_USABLE_SHARE = 0.75
_DAYS_TO_KNOW_SHARE = 3
_WHY_UNUSED = {
    Flag.MISSING: "wind speed or power is missing, or there are too few samples for window.min_coverage",
    Flag.OUT_OF_RANGE: "wind speed or power is impossible; check `units` and `rated_power_kw`",
    Flag.FROZEN: "wind speed or power is frozen",
    Flag.CURTAILED: "it counts as curtailed; check its status, its power limit and `schedules`",
    Flag.LOW_WIND: "it counts as waiting for wind; check the anemometer and `units`",
    Flag.HIGH_WIND: "the wind is above farm.cut_out_ms; check `units.wind_speed_ms`",
    Flag.OUTLIER: "its power is far from anything that it has learned",
}


@dataclass(frozen=True)
class Watch:
    """`reason` is one of `REASONS`, or empty if it is watched. `until` is None where no end can be foreseen."""

    watched: bool = True
    reason: str = ""
    text: str = "Watched."
    until: int | None = None

    def public(self) -> dict[str, Any]:
        """Its keys on the health topic and in the JSON API."""
        return {
            "watched": self.watched,
            "watch_reason": self.reason or None,
            "watch_text": self.text,
            "unwatched_until": None if self.until is None else iso(self.until),
        }


def watch_of(turbine: Turbine) -> Watch:
    """The first reason that applies. Those that need someone to act come before those that pass by themselves."""
    config = turbine.context().config
    checks = (_unheard, _excluded, _wrong_units, _unusable, _without_model, _in_doubt)
    for check in checks[:1] if turbine.is_mast else checks:
        if blind := check(turbine, config):
            return blind
    return Watch(text=" ".join(["Watched.", *_caveats(turbine, config)]))


def _unheard(turbine: Turbine, config: Config) -> Watch | None:
    state = turbine.state
    if state.windower.watermark == NEVER:
        sent = "too little to fill a window" if len(state.windower.time) else "nothing"
        return Watch(False, "never_seen", f"Not watched: {sent} has come under this name.")
    if alarm := state.alarms.active.get(Kind.NO_DATA):
        lacking = "data"
        if turbine.analysed_until >= alarm.onset:
            lacking = _lacking_signal(turbine) or lacking
        since = local_text(alarm.onset, config.farm.timezone)
        return Watch(False, "no_data", f"Not watched: no {lacking} since {since}.")
    return None


def _lacking_signal(turbine: Turbine) -> str:
    signals = {"wind_speed_ms": "wind speed", "power_kw": "power"}
    return " and no ".join(words for name, words in signals.items() if math.isnan(turbine.state.latest[name][0]))


def _excluded(turbine: Turbine, config: Config) -> Watch | None:
    now = end = turbine.state.windower.watermark
    reasons = []
    for period in sorted(turbine.state.baseline.exclusions, key=lambda period: period.start):
        if period.start <= end < period.end:
            end = period.end
            reasons.append(period.reason)
    if end == now:
        return None
    why = f" ({reasons[0]})" if reasons[0] else ""
    text = (
        f"Not watched until {local_text(end, config.farm.timezone)}: this time is excluded{why}. "
        "`turbine-monitor baseline include` undoes that."
    )
    return Watch(False, "excluded", text, end)


def _wrong_units(turbine: Turbine, config: Config) -> Watch | None:
    alarm = turbine.state.alarms.active.get(Kind.SENSOR_FAULT)
    if alarm and alarm.cause == "units":
        return Watch(False, "units", f"Not watched: its readings seem to be in other units. {alarm.evidence}")
    return None


def _unusable(turbine: Turbine, config: Config) -> Watch | None:
    usable = turbine.detector(Usable)
    if usable.readable_until == NEVER or not len(turbine.state.latest):
        return None
    now, flag = turbine.analysed_until + config.window.ms, Flag(int(turbine.state.latest["flag"][0]))
    if turbine.state.latest["status"][0] == Status.MAINTENANCE:
        return Watch(False, "maintenance", "Not watched while its status says maintenance.")
    for since, longest_ms in ((usable.readable_until, _UNREADABLE_MS), (usable.judged_until, _UNJUDGED_MS)):
        if now - since >= max(longest_ms, 2 * config.window.ms) and flag in _WHY_UNUSED:
            since_text = local_text(since, config.farm.timezone)
            text = f"Not watched: no usable data since {since_text}. Lately {_WHY_UNUSED[flag]}."
            return Watch(False, "no_usable_windows", text)
    return None


def _without_model(turbine: Turbine, config: Config) -> Watch | None:
    baseline, zone = turbine.state.baseline, config.farm.timezone
    if turbine.model:
        return None
    if baseline.problem:
        retry = baseline.retry_day * DAY_MS
        text = (
            f"Not watched for losses: its power curve could not be learned ({baseline.problem}). "
            f"The next try is on {local_text(retry, zone)}."
        )
        return Watch(False, "fit_failed", text, retry)
    until = _first_fit(turbine, config)
    text = (
        f"Not watched for losses until about {local_text(until, zone)[:10]}: it is learning its power curve, and has "
        f"{baseline.windows:,} usable windows of at least {config.baseline.min_windows:,}. "
        "Stops and dead sensors are noticed already."
    )
    return Watch(False, "learning", text, until)


def _first_fit(turbine: Turbine, config: Config) -> int:
    """The UTC midnight by which it will have enough windows, at the pace so far."""
    baseline = turbine.state.baseline
    windows_a_day = _USUAL_USABLE_SHARE * DAY_MS / config.window.ms
    if len(baseline.history.days) >= _DAYS_TO_KNOW_SHARE and baseline.windows:
        windows_a_day = baseline.windows / len(baseline.history.days)
    days_left = math.ceil((config.baseline.min_windows - baseline.windows) / windows_a_day)
    day = turbine.state.windower.watermark // DAY_MS + max(days_left, 1)
    if config.baseline.until:
        day = max(day, math.ceil(config.time_ms(config.baseline.until) / DAY_MS))
    return day * DAY_MS


def _in_doubt(turbine: Turbine, config: Config) -> Watch | None:
    if turbine.detector(Underperformance).anemometer.trusted or turbine.state.neighbourhood:
        return None
    text = "Not watched for losses: its anemometer is in doubt, and it has no neighbours to be judged by."
    return Watch(False, "in_doubt", text)


def _caveats(turbine: Turbine, config: Config) -> list[str]:
    """What limits the watch, or is going to."""
    baseline, zone = turbine.state.baseline, config.farm.timezone
    caveats = []
    if not turbine.detector(Underperformance).anemometer.trusted:
        caveats.append("Its anemometer is in doubt, so it is judged by its neighbours' power.")
    if baseline.problem:
        caveats.append(f"Its last refit failed ({baseline.problem}), so it keeps the curve that it had.")
    if coming := [period for period in baseline.exclusions if period.start > turbine.state.windower.watermark]:
        period = min(coming, key=lambda period: period.start)
        caveats.append(f"It is excluded from {local_text(period.start, zone)} until {local_text(period.end, zone)}.")
    return caveats
