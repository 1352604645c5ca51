"""The windows that a stop or a power cap explains: one declared in `schedules`, or a learned one."""

import numpy as np

from monitor.config import Config
from monitor.config.schedules import Schedule
from monitor.engine.windows.local_time import local_ms, minute_of_day, within
from monitor.records import Flag, Ints, Mask, Windows

# A controller switches on its own averages and with hysteresis, so a limit holds a little beyond its figure. Physics:
# about what wind, direction and temperature change from one window to the next.
WIND_SLACK_MS, DIRECTION_SLACK_DEG, TEMPERATURE_SLACK_C = 0.5, 10.0, 1.0
# A mean within this share of a cap has met it in gusts, and one further above it shows that it does not hold. Physics.
_NEAR_CAP = 0.05
_RUNNING = Flag.OK, Flag.DERATED, Flag.OUTLIER


def flag_scheduled(windows: Windows, config: Config, turbine: str) -> Ints:
    """The flags, with `curtailed` wherever the turbine kept one of its schedules."""
    flags = windows["flag"]
    for schedule in config.schedules:
        if not schedule.turbines or turbine in schedule.turbines:
            kept = stood_still(windows, config) if schedule.cap_kw is None else met_cap(windows, schedule.cap_kw)
            flags = np.where(kept & _in_force(schedule, windows, config), int(Flag.CURTAILED), flags)
    return flags


def stood_still(windows: Windows, config: Config) -> Mask:
    """In wind that could have turned it, for all of the window or, by its power, for part."""
    idling = windows.flagged(Flag.LOW_WIND) & (windows["wind_speed_ms"] >= config.farm.cut_in_ms)
    for_part = windows.flagged(*_RUNNING) & (windows["power_kw"] < windows["expected_low_kw"])
    return windows.flagged(Flag.STOPPED) | idling | for_part


def met_cap(windows: Windows, cap_kw: float) -> Mask:
    """At the cap, or on the way up to it. A turbine that is held far below a cap which the wind would reach is not."""
    power_kw, expected_kw = windows["power_kw"], windows["expected_power_kw"]
    at_cap = np.abs(power_kw - cap_kw) <= _NEAR_CAP * cap_kw
    free_but_due_more = windows.flagged(Flag.OK) & (expected_kw > cap_kw)
    held_in_light_wind = windows.flagged(Flag.DERATED) & (expected_kw <= cap_kw)
    below_cap = (power_kw < cap_kw) & (free_but_due_more | held_in_light_wind)
    return windows.flagged(*_RUNNING) & (at_cap | below_cap)


def _in_force(schedule: Schedule, windows: Windows, config: Config) -> Mask:
    """A condition on a signal that is missing counts as met."""
    local = local_ms(windows["time"], config.farm.timezone)
    holds = _on_its_days(schedule, local)
    if schedule.hours:
        first_minute = minute_of_day(local)
        last_minute = first_minute + config.window.minutes - 1
        begins_inside = (first_minute <= schedule.hours[0]) & (schedule.hours[0] <= last_minute)
        holds &= within(first_minute, *schedule.hours) | begins_inside
    if schedule.direction_deg:
        start, end = schedule.direction_deg
        width = (end - start) % 360 or 360
        clockwise = (windows["wind_direction_deg"] - start + DIRECTION_SLACK_DEG) % 360
        holds &= ~(clockwise > width + 2 * DIRECTION_SLACK_DEG)
    for signal, low, high, slack in (
        ("wind_speed_ms", schedule.wind_above_ms, schedule.wind_below_ms, WIND_SLACK_MS),
        ("temperature_c", schedule.temperature_above_c, schedule.temperature_below_c, TEMPERATURE_SLACK_C),
    ):
        if low is not None:
            holds &= ~(windows[signal] < low - slack)
        if high is not None:
            holds &= ~(windows[signal] > high + slack)
    return holds


def _on_its_days(schedule: Schedule, local: Ints) -> Mask:
    day = local.astype("datetime64[ms]").astype("datetime64[D]")
    month_start = day.astype("datetime64[M]")
    month = month_start.astype(np.int64) % 12 + 1
    holds = np.ones(len(local), dtype=bool)
    if schedule.weekdays:
        holds &= np.is_busday(day, weekmask=[weekday in schedule.weekdays for weekday in range(1, 8)])
    if schedule.months:
        holds &= np.isin(month, schedule.months)
    if schedule.dates:
        month_and_day = 100 * month + (day - month_start).astype(np.int64) + 1
        holds &= within(month_and_day, schedule.dates[0], schedule.dates[1] + 0.5)
    if schedule.first_day:
        holds &= day >= np.datetime64(schedule.first_day)
    if schedule.last_day:
        holds &= day <= np.datetime64(schedule.last_day)
    return holds
