"""A study of weekly curves in plain words, and as the object that `--json` prints."""

from typing import Any

import numpy as np

from monitor.records import iso
from monitor.studies.curves.findings import LEAST_WEEKS, SEASON_WEEKS, WEEK_MS, Spell
from monitor.studies.curves.study import CurvesStudy

_MOST_LINES = 8  # tuning: spells that fit on a terminal beside the verdict; the report has them all


def summarise(study: CurvesStudy) -> dict[str, Any]:
    """The object that `--json` prints, and that the page is filled from."""
    curves = study.curves
    model = study.model
    findings = study.findings
    spells = [_spell(study, spell) for spell in findings.spells]
    variances = model.scores.var(axis=0)
    lines = [spell["message"] for spell in spells[:_MOST_LINES]]
    if len(spells) > _MOST_LINES:
        lines.append(f"The report lists {len(spells) - _MOST_LINES} more.")
    caveats = _caveats(study)
    return {
        "verdict": _verdict(study),
        "notes": lines + caveats,
        "caveats": caveats,
        "farm": study.farm,
        "since": iso(curves.start.min()),
        "until": iso(curves.start.max() + WEEK_MS),
        "components": len(variances),
        "variance_pct": _rounded(100 * variances / max(variances.sum(), 1e-300)),
        "penalties": dict(zip(("mean", "components"), model.penalties, strict=True)),
        "held_out_rmse_kw": {name: round(rmse, 2) for name, rmse in study.held_out_rmse_kw.items()},
        "held_out_rmse_kw_by_components": {str(count): round(rmse, 2) for count, rmse in model.cv_rmse.items()},
        "spells": spells,
        "turbines": [
            {
                "turbine": name,
                "weeks": int(np.sum(curves.turbine == index)),
                "against_fleet_pct": round(findings.turbine_pct[name], 2) if findings.turbine_pct else None,
                "stands_out": name in findings.odd_turbines,
            }
            for index, name in enumerate(curves.names)
        ],
        "wind_speed_ms": _rounded(curves.wind_ms),
        "mean_power_kw": _rounded(model.mean_curve(curves.wind_ms)),
        "mean_curvature": _rounded(model.mean_curvature(curves.wind_ms)),
        "component_curvatures": _rounded(model.components(curves.wind_ms).T),
        "weeks": [
            {
                "turbine": curves.names[turbine],
                "start": iso(start),
                "hours": round(float(curves.hours[row].sum()), 1),
                "energy_pct": round(float(findings.energy_pct[row]), 2),
                "scores": _rounded(model.scores[row]),
            }
            for row, (turbine, start) in enumerate(zip(curves.turbine, curves.start, strict=True))
        ],
    }


def _rounded(values: np.ndarray) -> Any:
    return np.round(values, 4).tolist()


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _verdict(study: CurvesStudy) -> str:
    curves = study.curves
    findings = study.findings
    scope = f"{len(curves.start)} weekly curves of {_count(len(curves.names), 'turbine')}"
    if weeks := sum(len(spell.rows) for spell in findings.spells):
        verdict = f"Of {scope}, {weeks} stand{'s' * (weeks == 1)} out, in {_count(len(findings.spells), 'spell')}."
    else:
        verdict = f"None of {scope} stands out."
    for name in findings.odd_turbines:
        pct = findings.turbine_pct[name]
        verdict += f" {name}'s usual curve is {abs(pct):.1f}% {'below' if pct < 0 else 'above'} the fleet's."
    if len(curves.names) > 2 and not findings.odd_turbines:
        verdict += " No turbine's usual curve stands apart."
    return verdict


def _spell(study: CurvesStudy, spell: Spell) -> dict[str, Any]:
    since = iso(study.curves.start[spell.rows[0]])
    until = iso(study.curves.start[spell.rows[-1]] + WEEK_MS)
    if spell.kind == "shape":
        what = "an unusual shape"
    else:
        more = "more" if spell.kind == "high" else "less"
        what = f"{abs(spell.energy_pct):.1f}% {more} energy than expected ({spell.energy_mwh:+.1f} MWh)"
    return {
        "turbine": spell.turbine,
        "kind": spell.kind,
        "since": since,
        "until": until,
        "weeks": len(spell.rows),
        "energy_pct": round(spell.energy_pct, 2),
        "energy_mwh": round(spell.energy_mwh, 2),
        "largest_gap_kw": round(spell.largest_gap_kw, 1),
        "largest_gap_at_ms": round(spell.largest_gap_at_ms, 1),
        "message": f"{spell.turbine}, {_count(len(spell.rows), 'week')} from {since[:10]}: {what}; "
        f"the gap is widest at {spell.largest_gap_at_ms:.1f} m/s ({spell.largest_gap_kw:+.0f} kW).",
    }


def _caveats(study: CurvesStudy) -> list[str]:
    curves = study.curves
    findings = study.findings
    caveats = []
    if len(curves.names) == 1:
        seasonal = len(curves.start) >= SEASON_WEEKS
        against = "its usual curve and a yearly wave" if seasonal else "its usual curve, with the seasons left in"
        caveats.append(f"With no other turbine, each week is judged against {against}: odd weather can stand out.")
    elif len(curves.names) == 2:
        caveats.append("With two turbines, a loss on one looks like a gain on the other; the lower one is named.")
    if findings.odd_turbines or any(spell.kind == "high" for spell in findings.spells):
        caveats.append("An anemometer that reads high looks like a loss, and one that reads low like a gain.")
    if study.left_out:
        caveats.append(f"Left out, with fewer than {LEAST_WEEKS} usable weeks: {', '.join(study.left_out)}.")
    if study.scaled_to_kw:
        caveats.append(f"The ratings differ, so all power and energy is scaled to {study.scaled_to_kw:,.0f} kW rated.")
    return caveats
