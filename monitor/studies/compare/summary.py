"""A comparison in figures and in words: what `--json` prints, and what the pages are filled from."""

from dataclasses import asdict
from typing import Any

import numpy as np

from monitor.models.matching.pairs import BALANCED_SDM
from monitor.records import iso
from monitor.studies.compare.iec_bins import Bin
from monitor.studies.compare.pairs import BLOCK_DAYS, WANTED_PAIRED_SHARE, Side
from monitor.studies.compare.study import Comparison, Region

# The option's value: the signal, and its name and unit in a sentence.
SECOND_INPUTS = {
    "direction": ("wind_direction_deg", "wind direction (°)"),
    "temperature": ("temperature_c", "temperature (°C)"),
    "density": ("air_density_kgm3", "air density (kg/m³)"),
    "turbulence": ("turbulence_intensity", "turbulence intensity"),
    "shear": ("wind_shear", "wind shear"),
    "humidity": ("humidity_pct", "humidity (%)"),
}
# All are tuning.
_REGIONS_IN_VERDICT = 3  # more would not read as a sentence
_ENOUGH_ENERGY_SHARE = 0.9  # with less of the site's energy tested, the yearly figures fall visibly short
_ALL_SEASONS_DAYS = 330  # a year, but for a month


def second_name(comparison: Comparison) -> str:
    """The second input's name and unit, for a sentence or an axis. Empty without one."""
    return dict(SECOND_INPUTS.values()).get(comparison.grid.second_input or "", "")


def summary(comparison: Comparison) -> dict[str, Any]:
    """The object that `--json` prints. Energies are a year's, and percentages are of the reference's."""
    curves = comparison.curves
    pairs = comparison.pairs
    regions = comparison.regions()
    whole = comparison.mwh(curves.difference)
    margin = comparison.margin_mwh()
    energies = {
        "significant": comparison.mwh(curves.significant),
        "difference": whole,
        "low": whole - margin,
        "high": whole + margin,
    }
    figures: dict[str, Any] = {"different": bool(regions), "confidence": comparison.confidence}
    for name, mwh in energies.items():
        figures |= {f"{name}_pct": round(comparison.pct(mwh), 2), f"{name}_mwh_per_year": round(mwh, 1)}
    inputs = ["wind_speed_ms", *filter(None, [comparison.grid.second_input])]
    columns = dict(zip(inputs, comparison.grid.centres()[comparison.tested].T, strict=True)) | {
        "reference_kw": curves.first,
        "subject_kw": curves.second,
        "difference_kw": curves.difference,
        "band_kw": curves.band,
        "hours_per_year": comparison.hours,
    }
    return {
        "verdict": _verdict(comparison, regions, figures),
        "notes": _notes(comparison, figures),
        **figures,
        "regions": [asdict(region) for region in regions],
        "tested_energy_pct": round(100 * comparison.energy_share, 1),
        "matching": {
            "pairs": len(pairs.subject),
            "reference_windows": len(np.unique(pairs.reference["time"])),
            "sdm": {name: round(value, 4) for name, value in pairs.sdm.items()},
            "block_days": pairs.block_days,
        },
        "reference": _side(comparison.reference, comparison.bins[0]),
        "subject": _side(comparison.subject, comparison.bins[1]),
        "grid": {name: values.round(3).tolist() for name, values in columns.items()},
    }


def _side(side: Side, bins: list[Bin]) -> dict[str, Any]:
    return {
        "label": side.label,
        "from": iso(int(side.windows["time"][0])),
        "to": iso(int(side.windows["time"][-1])),
        "windows": len(side.windows),
        "peak_cp": max((one.cp for one in bins if one.cp is not None), default=None),
        "iec_bins": [asdict(one) for one in bins],
    }


def _verdict(comparison: Comparison, regions: list[Region], figures: dict[str, Any]) -> str:
    subject = comparison.subject.label
    reference = comparison.reference.label
    level = f"{100 * comparison.confidence:g}% confidence"
    if not regions:
        return f"No significant difference between {subject} and {reference}, at {level}."
    places = []
    for region in regions[:_REGIONS_IN_VERDICT]:
        where = "{:g} to {:g} m/s".format(*region.wind_ms)
        if region.second:
            where += " and {} {:.4g} to {:.4g}".format(second_name(comparison), *region.second)
        places.append(f"{abs(region.difference_pct):.1f}% {'less' if region.difference_kw < 0 else 'more'} at {where}")
    if rest := len(regions[_REGIONS_IN_VERDICT:]):
        places.append(f"and {rest} smaller region{'s' * (rest > 1)}")
    return (
        f"The power of {subject} differs from that of {reference}, at {level}: {'; '.join(places)}. "
        f"The significant difference, beyond the band, is {figures['significant_pct']:+.2f}% of energy, "
        f"or {figures['significant_mwh_per_year']:+,.1f} MWh a year."
    )


def _notes(comparison: Comparison, figures: dict[str, Any]) -> list[str]:
    pairs = comparison.pairs
    notes = [
        "The whole difference, significant or not, is {difference_pct:+.1f}% ({low_pct:+.1f} to {high_pct:+.1f}%), "
        "or {difference_mwh_per_year:+,.0f} MWh a year.".format(**figures)
    ]
    if comparison.energy_share < _ENOUGH_ENERGY_SHARE:
        notes.append(f"The figures cover {comparison.energy_share:.0%} of the site's energy; the rest lacks data.")
    if (paired := len(pairs.subject) / len(comparison.subject.windows)) < WANTED_PAIRED_SHARE:
        notes.append(f"Only {paired:.0%} of the windows of {comparison.subject.label} found a match in weather.")
    if unbalanced := [name for name, value in pairs.sdm.items() if abs(value) > BALANCED_SDM]:
        notes.append(f"The matched sets still differ in {', '.join(unbalanced)}, which may explain a difference.")
    if len(pairs.sdm) == 1:
        notes.append("There is no weather signal to match on but wind speed, so a change of season can show here.")
    if pairs.block_days < BLOCK_DAYS[0]:
        notes.append("With under six weeks on a side, a long spell of unusual weather can pass for a difference.")
    if comparison.site_days < _ALL_SEASONS_DAYS:
        notes.append(f"The yearly figures rest on {comparison.site_days:.0f} days of the site's wind.")
    return notes
