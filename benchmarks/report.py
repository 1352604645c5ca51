"""python -m benchmarks.report: the monthly report on La Haute Borne's 2015, as recorded and with injected losses."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from monitor.config import Config, load_config
from monitor.inputs.bundled import la_haute_borne
from monitor.inputs.files import open_recording
from monitor.records import Samples
from monitor.studies.report.month import Month
from monitor.studies.report.source import replayed
from monitor.studies.report.summary import summarise

_ZONE = "Europe/Paris"
_MONTHS = [Month(2015, number, _ZONE) for number in range(1, 13)]
_TOLERANCE = 0.1
# The bar, the turbine (None is all), the first day, the day after the last, and how it is injected.
_INJECTED = (
    ("stopped", "R80721", "2015-01-10", "2015-01-14", "stop"),
    ("stopped", "R80790", "2015-01-27", "2015-01-30", "stop with a dead anemometer"),
    ("curtailment", None, "2015-02-05", "2015-02-09", "cap with a set point"),
    ("underperformance", "R80736", "2015-03-20", "2015-06-01", "10% loss"),
    ("underperformance", "R80721", "2015-08-20", "2015-11-01", "10% loss"),
    ("curtailment", None, "2015-11-15", "2015-11-21", "cap with no signal"),
    ("underperformance", "R80790", "2015-12-01", "2016-01-01", "10% loss"),
)
_CAP_KW, _RATED_KW, _STANDING_KW = 600.0, 2_050.0, -3.0

Reports = dict[Month, dict[str, Any]]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    config = load_config(Path(__file__).with_name("la_haute_borne.yaml"))
    config = config.model_copy(update={"farm": config.farm.model_copy(update={"timezone": _ZONE})})
    samples = Samples.concat(list(open_recording([la_haute_borne()], config).batches()))
    recorded = _reports(samples, config)
    checks = [*_against_pandas(recorded), *_against_injected(samples, recorded, config)]
    for line, passed in checks:
        print("ok  " if passed else "MISS", line)
    raise SystemExit(not all(passed for _, passed in checks))


def _reports(samples: Samples, config: Config) -> Reports:
    record = replayed(samples.chunks(50_000), config, (_MONTHS[0].start, _MONTHS[-1].end))
    return {month: summarise(record, month, config) for month in _MONTHS}


def _against_pandas(reports: Reports) -> Iterator[tuple[str, bool]]:
    table = pd.read_parquet(la_haute_borne())
    table["time"] = pd.to_datetime(table["Date_time"], utc=True)
    # The source repeats an hour's stamps each spring. A stamp counts once.
    table = table.drop_duplicates(["Wind_turbine_name", "time"])
    local_month = table["time"].dt.tz_convert(_ZONE).dt.strftime("%Y-%m")
    made_kwh = table["P_avg"].astype(float).groupby([local_month, table["Wind_turbine_name"]], observed=True).sum() / 6
    for month, report in reports.items():
        turbines, total = report["turbines"], report["total"]
        off_kwh = max(abs(one["produced_kwh"] - made_kwh[str(month), name]) for name, one in turbines.items())
        adds_up = all(
            one["produced_kwh"] + sum(one["lost_kwh"].values()) == one["potential_kwh"]
            for one in (total, *turbines.values())
        )
        other = total["lost_kwh"]["other"] / total["potential_kwh"]
        line = f"{month}: within {off_kwh:.1f} kWh of pandas; adds up: {adds_up}; other {other:+.1%}"
        yield line, adds_up and off_kwh <= 1


def _against_injected(samples: Samples, recorded: Reports, config: Config) -> Iterator[tuple[str, bool]]:
    """What a bar gains over the report of the data as recorded, against the energy that was taken out."""
    faulty = Samples(samples.names, samples.turbine, samples.time, samples.values.copy())
    hit = [_inject(faulty, *injected[1:]) for injected in _INJECTED]
    taken_kwh = np.nan_to_num(samples.signal("power_kw") - faulty.signal("power_kw")) * config.window.hours
    reports = _reports(faulty, config)
    for (bar, turbine, _, _, how), rows in zip(_INJECTED, hit, strict=True):
        for month in _MONTHS:
            if true_kwh := taken_kwh[rows & (samples.time >= month.start) & (samples.time < month.end)].sum():
                before, after = (
                    (one[month]["turbines"][turbine] if turbine else one[month]["total"])["lost_kwh"][bar]
                    for one in (recorded, reports)
                )
                error = (after - before) / true_kwh - 1
                line = f"{month}: {how} on {turbine or 'all'}: {true_kwh:,.0f} kWh taken, {bar} is off by {error:+.1%}"
                yield line, abs(error) <= _TOLERANCE


def _inject(samples: Samples, turbine: str | None, first: str, after_last: str, how: str) -> np.ndarray:
    start, end = (pd.Timestamp(day, tz=_ZONE).value // 10**6 for day in (first, after_last))
    power, pitch = samples.signal("power_kw"), samples.signal("pitch_deg")
    rows = (samples.time >= start) & (samples.time < end) & np.isfinite(power)
    if turbine:
        rows &= samples.turbine == samples.names.index(turbine)
    if how.startswith("stop"):
        power[rows], pitch[rows] = _STANDING_KW, 90.0
    elif how.startswith("cap"):
        power[rows] = np.minimum(power[rows], _CAP_KW)
    else:
        power[rows & (power > 0)] *= 0.9
    if how.endswith("anemometer"):
        samples.signal("wind_speed_ms")[rows] = 0.0
    if how.endswith("set point"):
        samples.signal("power_limit_kw")[:] = np.where(rows, _CAP_KW, _RATED_KW)
    return rows


if __name__ == "__main__":
    main()
