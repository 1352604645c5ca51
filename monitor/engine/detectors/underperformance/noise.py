"""How far the level of a healthy turbine strays, over a day and over weeks."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.engine.detectors.underperformance.views import View
from monitor.records import MAD_TO_SD, Floats

# All of these are tuning. However good its wind, a step counts as no more average steps than this.
_MOST_AMOUNT = 3.0
_CLIP_SD = 3.0  # odd segments count toward the noise only up to this
_MOST_AUTOCORRELATION = 0.6
_LEAST_SD = 0.005  # of power; no meter and no anemometer is steadier
# The wander is measured on means of this many segments, about two weeks.
_WANDER_SEGMENTS = 24
# It is taken to be at least this share of a segment's deviation. Without neighbours the share is larger: one year's
# weather differs from the next's, which no baseline of one year can show.
_LEAST_WANDER, _LEAST_WANDER_ALONE = 0.25, 0.5


@dataclass(frozen=True)
class Noise:
    """A step of the average `information` scatters by `sd`. No number of steps averages out the `wander`."""

    information: float
    sd: float
    wander: float = 0.0

    def amount(self, information: Floats) -> Floats:
        """How many average steps one with this information counts as."""
        return np.minimum(information / self.information, _MOST_AMOUNT)

    def error(self, amount: float) -> float:
        """The standard error of the mean level of `amount` average steps."""
        return math.hypot(self.sd / math.sqrt(amount), self.wander) if amount else math.inf


def step_noise(steps: View) -> Noise:
    """Of each step by itself. `steps` has a row each."""
    scaled, _, information = _scaled_levels(steps)
    return Noise(information, max(float(np.sqrt(np.mean(scaled**2))), _LEAST_SD))


def run_noise(segments: View, *, alone: bool) -> Noise:
    """Of segments that are to be averaged: each is like the next, and all wander together."""
    scaled, amount, information = _scaled_levels(segments)
    variance = float(np.mean(scaled**2))
    correlation = np.clip(np.mean(scaled[1:] * scaled[:-1]) / (variance + 1e-18), 0, _MOST_AUTOCORRELATION)
    # The long-run variance of a first-order autoregression.
    sd = max(math.sqrt(variance * (1 + correlation) / (1 - correlation)), _LEAST_SD)

    wander = (_LEAST_WANDER_ALONE if alone else _LEAST_WANDER) * sd
    if len(scaled) > _WANDER_SEGMENTS:
        window = np.ones(_WANDER_SEGMENTS)
        amounts = np.convolve(amount, window, "valid")
        means = np.convolve(scaled * np.sqrt(amount), window, "valid") / amounts
        wander = math.sqrt(max(float(np.mean(means**2 - sd**2 / amounts)), wander**2))
    return Noise(information, sd, wander)


def _scaled_levels(steps: View) -> tuple[Floats, Floats, float]:
    """Each step's level as if it had the average information, its amount, and that average."""
    level, information = steps.level()
    heard = information > 0
    level, information = level[heard], information[heard]
    amount = np.minimum(information / information.mean(), _MOST_AMOUNT)
    scaled = level * np.sqrt(amount)
    limit = _CLIP_SD * MAD_TO_SD * np.median(np.abs(scaled)) + 1e-9
    return scaled.clip(-limit, limit), amount, float(information.mean())
