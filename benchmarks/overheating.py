"""`overheating` on La Haute Borne's temperatures of 2017, through the real engine, beside a linear regression.

    python -m benchmarks.overheating components_2017.parquet [--alone] [--swapped] [--without rotor_rpm]

The faults are injected: the data has no labelled failure. A run adds the same rise to every temperature of one turbine.
The components' charts are separate, so each is scored by when the alarm first names it.
"""

import argparse
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from monitor.config import Config
from monitor.engine.engine import Engine
from monitor.records import COLUMN, DAY_MS, SIGNALS, Alarm, Kind, Samples, iso
from monitor.studies.evaluate.study import Untouched, run_untouched

COLUMNS = {
    "wind_speed_ms": "Ws_avg",
    "power_kw": "P_avg",
    "wind_direction_deg": "Wa_avg",
    "temperature_c": "Ot_avg",
    "pitch_deg": "Ba_avg",
    "rotor_rpm": "Rs_avg",
}
WATCH = {
    "gearbox_bearing_1": "Gb1t_avg",
    "gearbox_bearing_2": "Gb2t_avg",
    "gearbox_oil": "Gost_avg",
    "generator_bearing": "Db1t_avg",
    "stator": "Dst_avg",
    "nacelle": "Yt_avg",
}
CONFIG = Config.model_validate(
    {"farm": {"rated_power_kw": 2050}, "baseline": {"until": "2017-10-20"}, "columns": COLUMNS, "watch": WATCH}
)
BASELINE_ENDS = int(pd.Timestamp("2017-10-20").timestamp() * 1000)
STEP_K, STEP_DAYS = 8.0, 7
RAMP_K_A_DAY = 10 / 30
RAMP_DAYS = round(STEP_K / RAMP_K_A_DAY)
# Two turbines have a gap of 25 days. A run counts if its turbine sends data for this share of it.
LEAST_DATA = 0.8
# The rival alarms on a day whose mean residual is above this many standard deviations of the baseline's days.
RIVAL_SDS = 3.0
Found = dict[tuple[str, str], list[int]]  # by turbine and component: the times at which an alarm named it


def load(path: Path, without: list[str]) -> Samples:
    table = pd.read_parquet(path).sort_values("Date_time", kind="stable")
    values = np.full((len(table), len(SIGNALS)), np.nan)
    for signal in COLUMNS.keys() - without:
        values[:, COLUMN[signal]] = table[COLUMNS[signal]]
    codes, names = pd.factorize(table["Wind_turbine_name"])
    time = table["Date_time"].dt.as_unit("ms").astype("int64").to_numpy()
    values = np.column_stack((values, table[list(WATCH.values())].to_numpy(float)))
    return Samples(tuple(names), codes.astype(np.int64), time, values, CONFIG.watched)


def swapped(samples: Samples) -> Samples:
    """The cold months as the baseline, and then the warm ones. Each moves by whole days."""
    cold = samples.time >= BASELINE_ENDS
    first_day, last_day = samples.time[[0, -1]] // DAY_MS
    time = samples.time + BASELINE_ENDS - np.where(cold, last_day + 1, first_day) * DAY_MS
    return replace(samples, time=time).take(np.argsort(time, kind="stable"))


def heated(samples: Samples, turbine: str, start: int, *, ramp: bool) -> Samples:
    samples = samples.take(samples.time < start + (RAMP_DAYS if ramp else STEP_DAYS) * DAY_MS)
    rows = (samples.turbine == samples.names.index(turbine)) & (samples.time >= start)
    rise_k = RAMP_K_A_DAY * (samples.time[rows, None] - start) / DAY_MS if ramp else STEP_K
    samples.values[rows, len(SIGNALS) :] += rise_k
    return samples


def named(alarms: list[Alarm]) -> Found:
    found: Found = {}
    told = set()
    for alarm in alarms:
        for component in alarm.component.split(",") if alarm.kind == Kind.OVERHEATING else ():
            if (alarm.id, component) not in told:
                told.add((alarm.id, component))
                found.setdefault((alarm.turbine, component), []).append(alarm.time)
    return found


def engine_finds(samples: Samples, untouched: Untouched, start: int) -> Found:
    """A revision keeps its alarm's time, so the data goes in a day at a time, and each event is dated by its day."""
    snapshot = untouched.snapshots[start]
    engine, alarms = Engine(CONFIG, snapshot.state.snapshot()), list[Alarm]()
    rest = samples.take(slice(snapshot.row, None))
    for day in np.unique(rest.time // DAY_MS):
        events = engine.process(rest.take(rest.time // DAY_MS == day)).alarms
        alarms += [replace(event, time=max(event.time, int(day) * DAY_MS)) for event in events]
    return named(alarms)


def rival_finds(samples: Samples, *, first_only: bool = False) -> Found:
    """Least squares on power, rotor speed and ambient temperature while producing, and a fixed limit on daily means.

    Any day over the limit finds a fault, but only the first of a spell counts as a false alarm.
    """
    x = np.column_stack([samples.signal(name) for name in ("power_kw", "rotor_rpm", "temperature_c")])
    x = np.column_stack((np.ones(len(x)), x[:, np.isfinite(x).any(axis=0)]))
    found: Found = {}
    for (code, turbine), (column, component) in product(enumerate(samples.names), enumerate(WATCH, len(SIGNALS))):
        rows = (samples.turbine == code) & (samples.signal("power_kw") > 0) & np.isfinite(x).all(axis=1)
        own, y, time = x[rows], samples.values[rows, column], samples.time[rows]
        baseline = time < BASELINE_ENDS
        residual = y - own @ np.linalg.lstsq(own[baseline], y[baseline])[0]
        daily = pd.Series(residual).groupby((time // DAY_MS + 1) * DAY_MS).mean()
        over = daily[daily.index > BASELINE_ENDS] > RIVAL_SDS * daily[daily.index <= BASELINE_ENDS].std()
        found[turbine, component] = list(over.index[over & ~over.shift(fill_value=False) if first_only else over])
    return found


def has_data(samples: Samples, turbine: str, start: int, days: int) -> bool:
    time = samples.time[samples.turbine == samples.names.index(turbine)]
    windows = ((time >= start) & (time < start + days * DAY_MS)).sum()
    return bool(windows >= LEAST_DATA * days * DAY_MS / CONFIG.window.ms and start + days * DAY_MS <= time[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--alone", action="store_true", help="each turbine as a farm of its own")
    parser.add_argument("--swapped", action="store_true", help="learn the cold months, and judge the warm ones")
    parser.add_argument("--every", type=int, default=5, metavar="DAYS", help="between the starts of faults")
    parser.add_argument("--without", nargs="*", default=[], choices=list(COLUMNS), help="signals to leave out")
    options = parser.parse_args()
    whole = load(options.file, options.without)
    whole = swapped(whole) if options.swapped else whole
    farms = [whole.take(whole.turbine == code) for code in range(len(whole.names))] if options.alone else [whole]
    starts = range(BASELINE_ENDS + DAY_MS // 2, int(whole.time[-1]), options.every * DAY_MS)

    false_alarms = {"monitor": 0, "regression": 0}
    delays: dict[tuple[str, bool], list[float]] = {key: [] for key in product(false_alarms, (False, True))}
    blamed = 0
    for farm in farms:
        untouched = run_untouched(farm, CONFIG, starts)
        for alarm in untouched.alarms:
            if alarm.kind == Kind.OVERHEATING:
                print(f"untouched, {iso(alarm.time)}: {alarm.message}")
        known = named(untouched.alarms)
        false_alarms["monitor"] += sum(map(len, known.values()))
        false_alarms["regression"] += sum(map(len, rival_finds(farm, first_only=True).values()))
        for turbine, start, ramp in product(farm.names, starts, (False, True)):
            days = RAMP_DAYS if ramp else STEP_DAYS
            if not has_data(farm, turbine, start, days):
                continue
            samples = heated(farm, turbine, start, ramp=ramp)
            finds = {"monitor": engine_finds(samples, untouched, start), "regression": rival_finds(samples)}
            blamed += any(key[0] != turbine and key not in known for key in finds["monitor"])
            for (method, found), component in product(finds.items(), WATCH):
                after = [(time - start) / DAY_MS for time in found.get((turbine, component), ()) if time > start]
                delays[method, ramp].append(min([delay for delay in after if delay <= days], default=np.inf))

    print("| | Untouched alarms | 8 K within a week | Median days | Ramp before 8 K | Median K |")
    print("|---|---|---|---|---|---|")
    for method, count in false_alarms.items():
        step, ramp_days = (np.array(delays[method, ramp]) for ramp in (False, True))
        shares = [
            f"{np.isfinite(one).sum()} of {len(one)} ({np.isfinite(one).mean():.0%})" for one in (step, ramp_days)
        ]
        reached_k = RAMP_K_A_DAY * np.median(ramp_days)
        print(f"| {method} | {count} | {shares[0]} | {np.median(step):.1f} | {shares[1]} | {reached_k:.1f} |")
    print(f"Runs in which the monitor blamed another turbine: {blamed}")


if __name__ == "__main__":
    main()
