"""tempGP's g(t): a Matérn 3/2 process in time (eq. 5), as a two-state Kalman filter."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.models.tempgp.matern import Matern, maximise_likelihood
from monitor.records import Floats

# Smoothing. All are tuning.
_NEIGHBOURS = 32  # residuals that inform g at one time: the nearest screen off the rest
_REACH_LENGTHS = 12  # this many length scales outside the data, g is taken as zero
_BATCH = 512  # times smoothed at once, which bounds the memory

# Fitting. All are tuning.
_STRETCH = 100  # consecutive residuals in one term of the likelihood, whose cost is cubic in them
_STRETCHES = 10  # about this many are spread through a long record
_LONGEST_GAP = 10_000  # windows: longer gaps say no more at any length allowed, and their squares swamp short ones
# For residuals of unit mean square, with lengths in windows: from white noise to a drift over days.
_LEAST = Matern(np.array([0.3]), 1e-3, 1e-4)
_GUESS = Matern(np.array([6.0]), 0.6, 0.3)
_MOST = Matern(np.array([1_000.0]), 100.0, 2.0)

# Numerical.
_LARGEST_EXPONENT = 700.0  # keeps the first step, which is infinite, from giving 0 times infinity
_LEAST_MEAN_SQUARE = 1e-12  # residuals that are all zero still have a scale


@dataclass
class Temporal:
    """g and its slope after the last residual seen. An update is exact and takes constant time, across gaps too.

    `length` and all times count windows. `variance` and `noise` are in the residuals' unit, squared.
    """

    variance: float
    length: float
    noise: float
    time: float = -math.inf
    state: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0, 0.0)  # g, slope, and their covariance less the prior's

    def update(self, times: Floats, residuals: Floats) -> tuple[Floats, Floats]:
        """Take in residuals in time order. Returns g's mean and variance just before each; NaN only predicts."""
        rate = math.sqrt(3) / self.length
        g, slope, p00, p01, p11 = self.state
        prior = self.variance
        noise = self.noise
        means = []
        variances = []
        last = self.time
        step = math.nan
        for time, residual in zip(times.tolist(), residuals.tolist(), strict=True):
            if time - last != step:
                step = time - last
                s = min(rate * step, _LARGEST_EXPONENT)
                decay = math.exp(-s)
                # The transition matrix is [[a, b], [c, d]].
                a = decay * (1 + s)
                b = decay * s
                c = -decay * s
                d = decay * (1 - s)
                # Products for the covariance's step.
                cc = c * c
                cd = 2 * c * d
                dd = d * d
            # Predict.
            g, slope = a * g + b * slope, c * g + d * slope
            top, bottom = a * p00 + b * p01, a * p01 + b * p11
            p00, p01, p11 = a * top + b * bottom, c * top + d * bottom, cc * p00 + cd * p01 + dd * p11
            variance = prior + p00
            means.append(g)
            variances.append(variance)
            if residual == residual:  # not NaN: correct, with the Kalman gain (k0, k1)
                innovation_variance = variance + noise
                innovation = residual - g
                k0, k1 = variance / innovation_variance, p01 / innovation_variance
                g, slope = g + k0 * innovation, slope + k1 * innovation
                p00, p01, p11 = p00 - k0 * variance, p01 - k0 * p01, p11 - k1 * p01
            last = time
        self.time = last
        self.state = (g, slope, p00, p01, p11)
        return np.array(means), np.array(variances)

    def covariance(self, lag: Floats) -> Floats:
        """g's covariance between times `lag` windows apart."""
        s = np.sqrt(3) * np.abs(lag) / self.length
        return self.variance * (1 + s) * np.exp(-s)

    def smooth(self, times: Floats, residuals: Floats, at: Floats) -> tuple[Floats, Floats]:
        """g's mean and variance at any times, from the nearest residuals on both sides (eq. 10)."""
        mean = np.zeros(len(at))
        variance = np.full(len(at), self.variance)
        count = min(_NEIGHBOURS, len(times))
        first = np.clip(np.searchsorted(times, at) - count // 2, 0, len(times) - count)
        reach = _REACH_LENGTHS * self.length
        near = np.flatnonzero((at > times[0] - reach) & (at < times[-1] + reach))
        for rows in np.array_split(near, len(near) // _BATCH + 1):
            around = first[rows, None] + np.arange(count)
            t = times[around]
            cross = self.covariance(t - at[rows, None])
            cov = self.covariance(t[:, :, None] - t[:, None, :]) + self.noise * np.eye(count)
            gain = np.linalg.solve(cov, cross[..., None])[..., 0]
            mean[rows] = (gain * residuals[around]).sum(axis=1)
            variance[rows] -= (gain * cross).sum(axis=1)
        return mean, variance


def fit_temporal(times: Floats, residuals: Floats) -> Temporal:
    """Maximum likelihood (eq. 9), pooled over stretches spread through the data rather than repeated at each time."""
    scale = max(float(np.mean(residuals**2)), _LEAST_MEAN_SQUARE)
    times = np.cumsum(np.minimum(np.diff(times, prepend=times[0]), _LONGEST_GAP))
    starts = range(0, len(times), _STRETCH * max(1, len(times) // (_STRETCHES * _STRETCH)))
    stretches = [(times[i : i + _STRETCH, None], residuals[i : i + _STRETCH] / math.sqrt(scale)) for i in starts]
    # A stretch with a gap in it spans too many lengths for single precision.
    found = maximise_likelihood(stretches, _GUESS, _LEAST, _MOST, exact=True)
    return Temporal(scale * found.variance, float(found.lengths[0]), scale * found.noise)
