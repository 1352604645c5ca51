"""The KL-divergence-factor charts: a copula-VI curve that follows the data, and its factor against the baseline."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.engine.baseline.reference import NOISE_SHAPE, Reference
from monitor.engine.detectors.underperformance.noise import Noise
from monitor.engine.detectors.underperformance.views import View
from monitor.models.copula_vi.kl_factor import covariance_term, factors
from monitor.models.copula_vi.posterior import LogNormal, first_step
from monitor.records import Z90, ChartPoint, Floats

# All of these are tuning. What a step keeps of the curve's departure: wind that has not blown fades in a season.
PERSISTENCE = 0.99
# One odd day (ice, a low-level jet) moves the curve by at most this many of a healthy step's deviations, or by the
# loss that is looked for. A lasting loss gets there in steps.
_LARGEST_SURPRISE = 2.5
# The process noise has a part common to all coefficients, and a part that bends the curve, whose correlation
# falls by this factor from each coefficient to the next.
_COMMON_NOISE, _BENDING_NOISE, _BENDING_CORRELATION = 0.8, 0.5, 0.6


@dataclass(frozen=True)
class Design:
    view: str
    segments: int  # to a step
    gain: float  # how far an average step moves the curve toward its data
    large: bool  # whether H1 is the large loss or the small one


# By `fired_by`. Tuning: a quick chart for a large loss, a slow one for a small loss, and one without peers.
DESIGNS = {
    "klf_short": Design("peer", segments=1, gain=1 / 2, large=True),
    "klf_long": Design("peer", segments=2, gain=1 / 7, large=False),
    "klf_solo": Design("solo", segments=2, gain=1 / 4, large=True),
}


@dataclass(frozen=True)
class Limits:
    """H0 is the reference with covariance `precision⁻¹`, H1 a loss of at least `loss`, and h is `threshold`."""

    noise: Noise
    loss: float
    precision: Floats
    logdet: float
    threshold: float

    def factor(self, curve: LogNormal) -> float:
        shared = covariance_term(curve.cov, self.precision, self.logdet)
        return float(factors(curve.u, shared, self.precision, self.loss, at_least=True))


@dataclass(frozen=True)
class Chart:
    """`curve` is the posterior of log β less the reference's, so that zero is healthy."""

    curve: LogNormal
    factor: float = 0.0
    waiting: list[View] = field(default_factory=list)  # segments that do not yet make a step

    @classmethod
    def start(cls, reference: Reference, design: Design, noise: Noise) -> "Chart":
        size = len(reference.posterior.u)
        return cls(LogNormal(np.zeros(size), _process_noise(size, design, noise) / design.gain))

    def after(self, segment: View, reference: Reference, design: Design, limits: Limits) -> "Chart":
        """The chart after one more segment."""
        if not segment.information.any():
            return self
        waiting = [*self.waiting, segment]
        if len(waiting) < design.segments:
            return Chart(self.curve, self.factor, waiting)
        step = Step.of(View.concat(waiting) if self.waiting else segment, reference, limits.noise, limits.loss)
        curve = step.posterior(prior_after(self.curve, design, limits.noise))
        return Chart(curve, limits.factor(curve))


class Step(NamedTuple):
    """All that an update takes from its windows, whatever the curve. For many steps, each part has a row a step."""

    z: Floats  # the basis at each point
    y: Floats  # power over expected power
    variance: Floats
    precision: Floats  # each point's share of that of the level
    mean_z: Floats
    mean_y: Floats
    reach: Floats  # the largest surprise that is believed

    @classmethod
    def of(cls, view: View, reference: Reference, noise: Noise, loss: float) -> "Step":
        z = reference.relative_basis(view.wind_ms)
        level, information = view.level()
        amount = noise.amount(information)
        share = view.information / information[..., None]
        # This allows for autocorrelation: together the windows count as one level with the measured scatter.
        precision = share * (amount / noise.sd**2)[..., None]
        reach = max(_LARGEST_SURPRISE * noise.sd, loss) / amount**0.5
        mean_z = (share[..., None, :] @ z)[..., 0, :]
        return cls(z, 1 + view.ratio, view.variance, precision, mean_z, 1 + level, reach)

    def posterior(self, prior: LogNormal) -> LogNormal:
        """One copula-VI update of the relative curve, from one step."""
        surprise = self.mean_y - self.mean_z.dot(np.exp(prior.u))
        beyond_reach = surprise - min(max(surprise, -self.reach), self.reach)
        variance = self.variance + surprise**2
        y, weight = self.y - beyond_reach, self.precision * variance
        return first_step(self.z, y, prior, a0=NOISE_SHAPE, b0=NOISE_SHAPE * variance, weight=weight)


def prior_after(curve: LogNormal, design: Design, noise: Noise) -> LogNormal:
    """The next step's prior, which has drifted toward the reference."""
    return curve.drift(_stationary(curve.u.shape[-1], design, noise), PERSISTENCE)


def chart_point(
    time: int, turbine: str, charts: dict[str, Chart], shown: Chart, reference: Reference, limits: dict[str, Limits]
) -> ChartPoint:
    """The factor of the chart nearest to its threshold, and the energy of the `shown` curve over the reference's."""
    nearest = max(charts, key=lambda name: charts[name].factor / limits[name].threshold)
    (ratio,), (sd,) = (part.tolist() for part in shown.curve.curve(reference.energy[None]))
    return ChartPoint(
        time=time,
        turbine=turbine,
        klf=round(charts[nearest].factor, 4),
        threshold=round(limits[nearest].threshold, 4),
        chart=nearest,
        performance_ratio=round(ratio, 4),
        ratio_low=round(ratio - Z90 * sd, 4),
        ratio_high=round(ratio + Z90 * sd, 4),
    )


@lru_cache(maxsize=4_096)
def _stationary(size: int, design: Design, noise: Noise) -> LogNormal:
    return LogNormal(np.zeros(size), _process_noise(size, design, noise) / (1 - PERSISTENCE**2))


def _process_noise(size: int, design: Design, noise: Noise) -> Floats:
    """Sized as for the Kalman filter of a random walk whose steady gain is the design's."""
    variance = noise.sd**2 * design.gain**2 / (1 - design.gain)
    index = np.arange(size)
    return variance * (_COMMON_NOISE + _BENDING_NOISE * _BENDING_CORRELATION ** np.abs(index - index[:, None]))
