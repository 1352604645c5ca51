"""The paper's analysis: matched pairs of windows, their balance, the paired t-test and UPG."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtr

from monitor.models.matching.pairs import BALANCED_SDM, match, sdm
from monitor.records import Floats
from monitor.studies.upgrade.controls import Aligned

# In the paper's order of importance. The controls' wind speed comes before them, and their power after.
_WEATHER = ("wind_direction_deg", "air_density_kgm3", "wind_shear", "turbulence_intensity")

# All are tuning.
_MEASURED_SHARE = 0.8  # of each period: a signal with more gaps would cost too many pairs
_FIRST_THRESHOLD = 0.25  # standard deviations, as `match` has by default
_WANTED_SHARE = 0.5  # of the windows after should find a partner
_WIDENING = 1.5  # of every threshold, while too few do
_NARROWING = 0.5  # of the threshold of a covariate that is out of balance
_ROUNDS = 6  # bounds the time
_LEAST_PAIRS = 30  # fewer say little of balance, and do not carry a t-test
_MOST_WINDOWS = 50_000  # the work grows with the product of the periods' sizes, so longer ones are thinned

_LEAST_SD_KW = 1e-9  # numerical: keeps t finite when all pairs gain the same


@dataclass(frozen=True, kw_only=True)
class Covariate:
    """One covariate's threshold, in standard deviations, and its balance and values without and with matching."""

    name: str
    threshold: float
    sdm_unmatched: float
    sdm_matched: float
    before: Floats
    matched_before: Floats
    matched_after: Floats


@dataclass(frozen=True, kw_only=True)
class Pairs:
    """The paired t-test of power after against power before."""

    count: int
    share: float  # of the windows after that found a partner
    upg_pct: float  # the paper's UPG: the pairs' gain in energy, over their energy before
    t_statistic: float
    p_value: float
    covariates: tuple[Covariate, ...]

    @property
    def balanced(self) -> bool:
        return all(abs(covariate.sdm_matched) < BALANCED_SDM for covariate in self.covariates)

    def public(self) -> dict[str, Any]:
        return {
            "pairs": self.count,
            "matched_pct": round(100 * self.share, 1),
            "upg_pct": round(self.upg_pct, 3),
            "t_statistic": round(self.t_statistic, 3),
            "p_value": self.p_value,
            "balanced": self.balanced,
            "covariates": {
                one.name: {key: round(getattr(one, key), 4) for key in ("threshold", "sdm_unmatched", "sdm_matched")}
                for one in self.covariates
            },
        }


def matched_pairs(data: Aligned) -> Pairs | None:
    """Pair windows after with windows before. None if the periods have next to no weather in common.

    Thresholds start at 0.25. They widen while too few windows find a partner, and narrow for a covariate that
    is out of balance (3.5). Balance counts before numbers.
    """
    columns = _covariates(data)
    x = np.column_stack(list(columns.values()))
    power = data.turbine["power_kw"]
    circular = [index for index, name in enumerate(columns) if name.endswith("_deg")]
    known = np.flatnonzero(np.isfinite(x).all(axis=1))
    old, new = (rows[:: 1 + len(rows) // _MOST_WINDOWS] for rows in np.split(known, [known.searchsorted(data.split)]))

    thresholds = np.full(len(columns), _FIRST_THRESHOLD)
    tried = []
    for _ in range(_ROUNDS):
        pairs = match(x[old], x[new], circular=circular, threshold=thresholds.tolist(), subgroup_only=[len(x.T) - 1])
        unbalanced = np.abs(pairs.sdm) >= BALANCED_SDM
        rank = (len(pairs) >= _LEAST_PAIRS, not unbalanced.any(), len(pairs))
        tried.append((rank, pairs, thresholds))
        if not unbalanced.any() and len(pairs) >= _WANTED_SHARE * len(new):
            break
        thresholds = thresholds * (np.where(unbalanced, _NARROWING, 1.0) if unbalanced.any() else _WIDENING)
    (usable, _, _), pairs, thresholds = max(tried, key=lambda attempt: attempt[0])
    if not usable:
        return None

    before = old[pairs.before]
    after = new[pairs.after]
    unmatched = sdm(x[old], x[new], circular=circular)
    gain = power[after] - power[before]
    t = float(gain.mean() / max(gain.std(ddof=1), _LEAST_SD_KW) * np.sqrt(len(gain)))
    covariates = tuple(
        Covariate(
            name=name,
            threshold=float(thresholds[i]),
            sdm_unmatched=float(unmatched[i]),
            sdm_matched=float(pairs.sdm[i]),
            before=x[old, i],
            matched_before=x[before, i],
            matched_after=x[after, i],
        )
        for i, name in enumerate(columns)
    )
    return Pairs(
        count=len(pairs),
        share=len(pairs) / len(new),
        upg_pct=float(100 * gain.sum() / power[before].sum()),
        t_statistic=t,
        p_value=float(2 * stdtr(len(gain) - 1, -abs(t))),
        covariates=covariates,
    )


def _covariates(data: Aligned) -> dict[str, Floats]:
    """What the controls measured through most of both periods."""
    columns = {"wind_speed_ms": data.control_mean("wind_speed_ms")}
    for name in _WEATHER:
        for control in data.controls:
            if all(np.isfinite(side).mean() >= _MEASURED_SHARE for side in np.split(control[name], [data.split])):
                columns.setdefault(name, control[name])
    return columns | {"control_power_kw": data.control_mean("power_kw")}
