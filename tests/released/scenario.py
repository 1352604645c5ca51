"""A small farm that shows every flag and every kind of alarm. Each fault is gross, so that tuning hides none."""

import numpy as np
import pandas as pd

from tests.synthetic import RATED_KW, START_MS, farm, power_curve

TURBINES = ("T1", "T2", "T3", "T4")
DAYS = 64
# T2 loses a quarter of its power from this day on.
LOSS_DAY, LOSS_DATE = 40, "2020-02-10"
SETTINGS = {
    "farm": {"name": "test", "rated_power_kw": RATED_KW},
    "window": {"minutes": 60},
    "baseline": {"until": "2020-01-31", "min_windows": 400},
}
OTHER_SIGNALS = {
    "wind_speed_std_ms": 0.8,
    "pressure_hpa": 1_000.0,
    "air_density_kgm3": 1.2,
    "turbulence_intensity": 0.1,
    "wind_shear": 0.2,
    "humidity_pct": 60.0,
    "pitch_deg": 0.0,
    "power_limit_kw": RATED_KW,
}


def telemetry():
    """Hourly rows, with `time` in milliseconds. T4 has one fault after another, and the last day is healthy."""
    samples = farm(days=DAYS, turbines=len(TURBINES), minutes=60)
    table = pd.DataFrame({"time": samples.time, "turbine": np.array(samples.names)[samples.turbine]})
    for name in ("wind_speed_ms", "power_kw", "wind_direction_deg", "temperature_c"):
        table[name] = samples.signal(name)
    table["status"] = "running"
    day = (table["time"] - START_MS) / 86_400_000
    table.loc[(table["turbine"] == "T2") & (day >= LOSS_DAY), "power_kw"] *= 0.75

    def fault(first_day, hours, **signals):
        rows = (table["turbine"] == "T4") & (day >= first_day) & (day < first_day + (hours - 0.5) / 24)
        for name, value in signals.items():
            table.loc[rows, name] = value

    wind = 9 + np.sin(np.arange(12))
    fault(42, 1, wind_speed_ms=9.0, power_kw=0.2 * power_curve(9.0))  # outlier
    fault(44, 12, wind_speed_ms=wind, power_kw=0.0)  # stopped
    fault(46, 12, wind_speed_ms=8.0)  # frozen
    fault(48, 12, wind_speed_ms=wind, power_kw=0.4 * power_curve(wind), temperature_c=-wind / 2, status="icing")
    fault(50, 12, wind_speed_ms=np.nan, power_kw=np.nan)  # missing
    fault(52, 2, status="curtailed")
    fault(53, 2, status="maintenance")
    fault(54, 1, wind_speed_ms=30.0, power_kw=0.0)  # high wind
    fault(55, 1, wind_speed_ms=1.0, power_kw=0.0)  # low wind
    fault(56, 1, power_kw=5 * RATED_KW)  # out of range
    fault(58, 12, wind_speed_ms=wind + 2, power_kw=0.3 * RATED_KW)  # derated
    last_hours = day >= DAYS - 0.25
    for name, value in OTHER_SIGNALS.items():
        table.loc[last_hours, name] = value
    return table


def icing_log(episodes=30):
    """A status log in which ice goes from each turbine to the next, once a day."""
    rows, step = [], pd.Timedelta(minutes=10)
    for episode in range(episodes):
        start = pd.Timestamp(START_MS, unit="ms") + pd.Timedelta(days=episode)
        for place in range(2 + episode % 2):
            turbine = TURBINES[(episode + place) % len(TURBINES)]
            rows.append((turbine, start + place * step, start + 6 * step, "Stop", "Icing"))
    return pd.DataFrame(rows, columns=["turbine", "start", "end", "status", "message"])
