"""The KL-divergence-factor charts: a copula-VI curve that follows the data, and its factor against the baseline."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from monitor.engine.reference import Reference
from monitor.engine.segments import View
from monitor.models.copula_vi.kl_factor import covariance_term, factors
from monitor.models.copula_vi.posterior import LogNormal, first_step
from monitor.records import Floats

_A0 = 4.0
KEEP = 0.99


@dataclass(frozen=True)
class Design:
    view: str
    segments: int  # half-day segments to a step
    gain: float  # how far an average step moves the curve toward its data
    large: bool  # whether H1 is the large loss or the small one


DESIGNS = {
    "klf_short": Design("peer", segments=1, gain=1 / 2, large=True),
    "klf_long": Design("peer", segments=2, gain=1 / 7, large=False),
    "klf_solo": Design("solo", segments=2, gain=1 / 4, large=True),
}


@dataclass(frozen=True)
class Noise:
    """How the level of a healthy step scatters: by `sd`, when it has the average `information`."""

    information: float
    sd: float

    def amount(self, information: Floats) -> Floats:
        """How many average steps each counts as."""
        return np.minimum(information / self.information, 3.0)


@dataclass(frozen=True)
class Limits:
    """H0 is the reference with covariance `precision⁻¹`, H1 a loss of at least `loss`, and h is `threshold`."""

    noise: Noise
    loss: float
    precision: Floats
    logdet: float
    threshold: float

    def factors(self, curves: LogNormal) -> Floats:
        shared = covariance_term(curves.cov, self.precision, self.logdet)
        # One product for each curve rounds the same however many there are.
        return factors(curves.u[:, None], shared[:, None], self.precision, self.loss, at_least=True)[:, 0]


@dataclass(frozen=True)
class Chart:
    """`curve` is the posterior of log β less the reference's, so that zero is healthy."""

    curve: LogNormal
    factor: float = 0.0
    held: View | None = None  # a line of the windows that do not yet make a step

    @classmethod
    def start(cls, reference: Reference, design: Design, noise: Noise) -> "Chart":
        size = len(reference.posterior.u)
        return cls(LogNormal(np.zeros(size), _process_noise(size, design, noise) / design.gain))

    def after_each(self, view: View, reference: Reference, design: Design, limits: Limits) -> list["Chart"]:
        """The chart after each of the view's segments."""
        line, size = View.chain([self.held, view] if self.held else [view]), view.wind.shape[1]
        width, curves, values = design.segments * size, [self.curve], [self.factor]
        if len(line.wind) >= width:
            curves += track(self.curve, line.in_rows(width), reference, design, limits.noise, limits.loss)
            values += limits.factors(stacked(curves[1:])).tolist()
        charts = []
        for seen in range(len(line.wind) - view.wind.size + size, len(line.wind) + 1, size):
            steps, left = divmod(seen, width)
            charts.append(Chart(curves[steps], values[steps], line.take(slice(seen - left, seen)) if left else None))
        return charts


def track(
    curve: LogNormal, steps: View, reference: Reference, design: Design, noise: Noise, loss: float
) -> list[LogNormal]:
    """The posterior after each row of `steps`."""
    z, y, (level, information) = reference.relative_basis(steps.wind), 1 + steps.ratio, steps.levels()
    amount, share = noise.amount(information), steps.information / information[:, None]
    mean_z = (share[:, None] @ z)[:, 0]
    # One odd day (ice, a low-level jet) may move the curve only so far; a lasting loss gets there in steps.
    reaches = (max(2.5 * noise.sd, loss) / np.sqrt(amount)).tolist()
    # The weights allow for autocorrelation: together the windows count as one level with the measured scatter.
    worth, scatter = share * (amount / noise.sd**2)[:, None], 1 / steps.information
    curves = []
    for row, (mean_y, reach) in enumerate(zip((1 + level).tolist(), reaches, strict=True)):
        prior = prior_after(curve, design, noise)
        surprise = mean_y - float(mean_z[row].dot(np.exp(prior.u)))
        variance, beyond = scatter[row] + surprise**2, surprise - min(max(surprise, -reach), reach)
        curve = first_step(z[row], y[row] - beyond, prior, a0=_A0, b0=_A0 * variance, weight=worth[row] * variance)
        curves.append(curve)
    return curves


def prior_after(curve: LogNormal, design: Design, noise: Noise) -> LogNormal:
    return curve.drift(_stationary(curve.u.shape[-1], design, noise), KEEP)


def stacked(curves: list[LogNormal]) -> LogNormal:
    return LogNormal(np.array([curve.u for curve in curves]), np.array([curve.cov for curve in curves]))


def performance_ratio(curve: LogNormal, reference: Reference) -> tuple[float, float]:
    """The curve's energy over the reference's in the baseline's wind: mean and standard deviation."""
    mean, sd = curve.curve(reference.energy[None])
    return float(mean[0]), float(sd[0])


@lru_cache(maxsize=4_096)
def _stationary(size: int, design: Design, noise: Noise) -> LogNormal:
    return LogNormal(np.zeros(size), _process_noise(size, design, noise) / (1 - KEEP**2))


def _process_noise(size: int, design: Design, noise: Noise) -> Floats:
    """A part common to all coefficients, sized to give the design's gain, and a smooth part that bends the curve."""
    index = np.arange(size)
    return noise.sd**2 * design.gain**2 / (1 - design.gain) * (0.8 + 0.5 * 0.6 ** np.abs(index - index[:, None]))
