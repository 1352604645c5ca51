"""The report as plain values. The JSON is this, and the page and the CSV are made from it."""

from typing import Any

import numpy as np

from monitor.config import Config
from monitor.records import Floats
from monitor.studies.report import availability, ranking
from monitor.studies.report.bins import Curve
from monitor.studies.report.causes import LOSSES, Cause
from monitor.studies.report.events import Event, alarms_of, costliest_events
from monitor.studies.report.grid import Grid, month_grid
from monitor.studies.report.ledger import Ledger, make_ledger
from monitor.studies.report.month import Month, local_time
from monitor.studies.report.notes import caveats
from monitor.studies.report.potential import Potential, potential_power
from monitor.studies.report.source import Record

Plain = dict[str, Any]
_MOST_EVENTS = 10
# Only a model can tell these from the wind.
_NEED_A_MODEL = (Cause.DERATING, Cause.ICING, Cause.UNDERPERFORMANCE)


def summarise(record: Record, month: Month, config: Config, warranted: Curve | None = None) -> Plain:
    """Energy is in whole kWh, so that the sums are exact. What is not known is None, or left out of `lost_kwh`."""
    grid = month_grid(record, month, config)
    potential = potential_power(grid, config)
    ledger = make_ledger(grid, potential, record, config)
    accounts = _accounts(grid, ledger)
    price = config.farm.price_per_mwh
    turbines = {name: _with_ratios(account, price) for name, account in zip(grid.names, accounts, strict=True)}
    standing = ranking.against_neighbours(grid, potential)
    for turbine, place in zip(turbines.values(), _places(standing), strict=True):
        turbine["neighbours"] = place
    summary = {
        "farm": config.farm.name,
        "month": str(month),
        "timezone": month.zone,
        "start": _local(month.start, month),
        "end": _local(month.end, month),
        "price_per_mwh": price,
        "currency": config.farm.currency,
        "total": _with_ratios(_sum_of(accounts), price),
        "turbines": turbines,
        "events": [_event(one, grid, month, price) for one in costliest_events(grid, ledger, _MOST_EVENTS)],
        "energy_pct_per_wind_pct": _rounded(standing.pct_per_wind_pct),
        "warranted_curve": None,
    }
    if warranted:
        summary["warranted_curve"] = _points(warranted) | {"density_kgm3": config.farm.power_curve_density_kgm3}
        for turbine, compared in zip(turbines.values(), _warranted(grid, potential, warranted, config), strict=True):
            turbine["warranted"] = compared
    return summary | {"notes": [*record.notes, *caveats(summary, grid, record, month)]}


def _accounts(grid: Grid, ledger: Ledger) -> list[Plain]:
    """Each turbine's figures that add up over a farm."""
    lost_kwh, hours = ledger.totals_kwh(), availability.category_hours(grid, ledger)
    measured, is_learning = grid.measured, grid.is_learning
    accounts = []
    for column in range(len(grid.names)):
        own = np.s_[:, column]
        has_data, has_model = measured[own].any(), ledger.judged[own].any()
        # Standing with no cause and no wind speed may have been a stop.
        unvalued = {cause or Cause.STOPPED for cause in ledger.cause[own][ledger.unvalued[own]].tolist()}
        lost, partly_known = {}, []
        for cause in LOSSES:
            kwh = round(lost_kwh[cause][column])
            could_tell = has_data and cause not in unvalued and (has_model or cause not in _NEED_A_MODEL)
            if kwh or could_tell:
                lost[cause.key] = kwh
                if cause in unvalued or (is_learning[column] and cause in _NEED_A_MODEL):
                    partly_known.append(cause.key)
        produced, potential = round(ledger.produced_kwh[own].sum()), round(ledger.potential_kwh[own].sum())
        if has_data:
            lost["other"] = potential - produced - sum(lost.values())
        in_gaps = ledger.in_gaps_kwh[own][~measured[own]]
        accounts.append({
            "produced_kwh": produced if has_data else None,
            "potential_kwh": potential if has_data else None,
            "lost_kwh": lost,
            "partly_known_losses": partly_known,
            "potential_in_gaps_kwh": None if len(in_gaps) and np.isnan(in_gaps).all() else round(np.nansum(in_gaps)),
            "hours": {
                "month": len(grid.time) * grid.hours,
                "with_data": measured[own].sum() * grid.hours,
                "judged": ledger.judged[own].sum() * grid.hours,
                "loss_unknown": ledger.unvalued[own].sum() * grid.hours,
                **{category: of_each[column] for category, of_each in hours.items()},
            },
        })  # fmt: skip
    return accounts


def _sum_of(accounts: list[Plain]) -> Plain:
    def total(values: list[Any]) -> Any:
        known = [value for value in values if value is not None]
        return sum(known) if known else None

    causes = [*(cause.key for cause in LOSSES), "other"]
    lost = {cause: total([one["lost_kwh"].get(cause) for one in accounts]) for cause in causes}
    with_gaps = [one["potential_in_gaps_kwh"] for one in accounts if one["hours"]["with_data"] < one["hours"]["month"]]
    return {
        **{key: total([one[key] for one in accounts]) for key in ("produced_kwh", "potential_kwh")},
        "lost_kwh": {cause: kwh for cause, kwh in lost.items() if kwh is not None},
        "partly_known_losses": [
            cause
            for cause in causes[:-1]
            if lost[cause] is not None
            if any(cause in one["partly_known_losses"] or cause not in one["lost_kwh"] for one in accounts)
        ],
        "potential_in_gaps_kwh": total(with_gaps) if with_gaps else 0,
        "hours": {key: total([one["hours"][key] for one in accounts]) for key in accounts[0]["hours"]},
    }


def _with_ratios(account: Plain, price: float | None) -> Plain:
    hours, lost = {key: float(value) for key, value in account["hours"].items()}, account["lost_kwh"]
    full = account | {
        "unknown_losses": [cause.key for cause in LOSSES if cause.key not in lost],
        "hours": {key: round(value, 2) for key, value in hours.items()},
        "coverage_pct": round(100 * hours["with_data"] / hours["month"], 2),
        "judged_pct": round(100 * hours["judged"] / hours["month"], 2),
        "availability": availability.by_time(hours) | availability.by_energy(account["produced_kwh"] or 0, lost),
    }
    if price is not None:
        full["produced_value"] = _value(account["produced_kwh"], price)
        full["lost_value"] = {cause: _value(kwh, price) for cause, kwh in lost.items()}
    return full


def _places(standing: ranking.Standing) -> list[Plain]:
    """The rank is by power curve, the best first: output differs more by site than by health."""
    return [
        {
            "rank": None if np.isnan(curve) else 1 + int((standing.curve_pct > curve).sum()),
            "curve_pct": _rounded(curve),
            "output_pct": _rounded(output),
            "behind": bool(curve < -ranking.BEHIND_PCT),
            "output_behind": bool(output < -ranking.BEHIND_PCT),
        }
        for curve, output in zip(standing.curve_pct, standing.output_pct, strict=True)
    ]


def _warranted(grid: Grid, potential: Potential, curve: Curve, config: Config) -> list[Plain]:
    above_pct, measured = ranking.against_warranted(grid, potential, curve, config.farm.power_curve_density_kgm3)
    compared = []
    for name, rated_kw, pct, own in zip(grid.names, grid.rated_kw, above_pct, measured, strict=True):
        applies = ranking.is_of_type(curve, rated_kw, is_stated=config.rated_power_kw(name) is not None)
        compared.append({"applies": applies, "energy_pct": _rounded(pct) if applies else None, **_points(own)})
    return compared


def _event(event: Event, grid: Grid, month: Month, price: float | None) -> Plain:
    alarms = [span.latest for span in alarms_of(event, grid)]
    return {
        "cause": event.cause.key,
        "turbines": [grid.names[column] for column in sorted(event.columns)],
        "start": _local(event.start, month),
        "end": _local(event.end, month),
        "lost_kwh": round(event.lost_kwh),
        "lost_value": _value(round(event.lost_kwh), price),
        "alarms": [
            {
                "id": alarm.id,
                "state": alarm.state,
                "onset": _local(alarm.onset, month),
                "cause": alarm.cause,
                "closed_by": alarm.closed_by,
                "note": alarm.note,
            }
            for alarm in alarms
        ],
    }


def _points(curve: Curve) -> Plain:
    return {"wind_speed_ms": curve.wind_ms.round(2).tolist(), "power_kw": curve.power_kw.round(2).tolist()}


def _value(kwh: float | None, price_per_mwh: float | None) -> float | None:
    return None if kwh is None or price_per_mwh is None else round(kwh / 1_000 * price_per_mwh, 2)


def _rounded(percent: float | Floats) -> float | None:
    return round(float(percent), 1) + 0.0 if np.isfinite(percent) else None


def _local(time: int, month: Month) -> str:
    return local_time(time, month.zone).isoformat()
