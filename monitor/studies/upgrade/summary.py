"""An upgrade study in plain words, and as the object that `--json` prints."""

from typing import Any

import numpy as np

from monitor.records import DAY_MS, HOUR_MS, iso
from monitor.studies.upgrade.study import Upgrade

_FULL_OVERLAP = 0.95  # tuning: with more of the windows after in known winds, the rest is not worth a note
_NEARLY_A_YEAR_MS = 330 * DAY_MS  # tuning: this much has seen every season


def verdict(study: Upgrade) -> str:
    """The finding in one sentence. It is a gain or a loss only if the whole interval says so."""
    up = study.uplift
    finding = "A gain" if up.low_pct > 0 else "A loss" if up.high_pct < 0 else "No clear change"
    return (
        f"{finding}: after {iso(up.at)[:10]}, {up.turbine} made {abs(up.pct):.1f}% "
        f"{'more' if up.pct >= 0 else 'less'} energy than expected from {', '.join(up.controls)} "
        f"(90% interval {up.low_pct:+.1f} to {up.high_pct:+.1f}%)."
    )


def _notes(study: Upgrade) -> list[str]:
    up = study.uplift
    notes = []
    time = up.data.turbine["time"]
    if study.pairs is None:
        notes.append("Too few windows could be matched: the periods' weather differs, so treat this with care.")
    else:
        notes.append(f"Covariate matching gives {study.pairs.upg_pct:+.1f}% from {study.pairs.count:,} pairs.")
        if not study.pairs.balanced:
            notes.append("The matched sets do not balance: the periods' weather differs, so treat this with care.")
    if up.overlap < _FULL_OVERLAP:
        notes.append(f"{1 - up.overlap:.0%} of the windows after are left out, as their winds were not seen before.")
    if time[up.data.split - 1] - time[0] < _NEARLY_A_YEAR_MS:
        notes.append("The period before does not hold every season. A full year usually narrows the interval.")
    if not up.placebo_turbines:
        notes.append("The interval rests on this pair's record alone. More turbines' data usually narrow it.")
    return notes


def summarise(study: Upgrade) -> dict[str, Any]:
    """The object that `--json` prints, and that the page is filled from."""
    up = study.uplift
    before, after = np.split(up.data.turbine["time"], [up.data.split])
    gain_kw = (up.data.turbine["power_kw"] - up.step.expected)[up.data.split :]
    return {
        "turbine": up.turbine,
        "control": up.controls[0],
        "controls": list(up.controls),
        "at": iso(up.at),
        "uplift_pct": round(up.pct, 3),
        "low_pct": round(up.low_pct, 3),
        "high_pct": round(up.high_pct, 3),
        "significant": up.low_pct > 0 or up.high_pct < 0,
        "gain_mwh": round(float(gain_kw.sum()) * study.window_ms / HOUR_MS / 1000, 2),
        **{
            side: {"since": iso(time[0]), "until": iso(time[-1] + study.window_ms), "windows": len(time)}
            for side, time in (("before", before), ("after", after))
        },
        "placebo_dates": len(up.step.placebos),
        "placebo_turbines": list(up.placebo_turbines),
        "matching": study.pairs.public() if study.pairs else None,
        "verdict": verdict(study),
        "notes": _notes(study),
    }
