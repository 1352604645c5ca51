"""tempGP's g(t): a Matérn 3/2 process in time (eq. 5), as a two-state Kalman filter."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.models.tempgp.matern import Matern, maximise_likelihood
from monitor.records import Floats

_NEIGHBOURS = 32
_STRETCH = 100


@dataclass
class Temporal:
    """g and its slope after the last residual seen. An update is exact and takes constant time, across gaps too."""

    variance: float
    length: float
    noise: float
    time: float = -math.inf
    state: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0, 0.0)  # g, slope, and their covariance less the prior's

    def update(self, times: Floats, residuals: Floats) -> tuple[Floats, Floats]:
        """Take in residuals in time order. Returns g's mean and variance just before each; NaN only predicts."""
        rate = math.sqrt(3) / self.length
        g, slope, p00, p01, p11 = self.state
        prior, noise = self.variance, self.noise
        means, variances, last, step = [], [], self.time, math.nan
        for time, residual in zip(times.tolist(), residuals.tolist(), strict=True):
            if time - last != step:
                step = time - last
                s = min(rate * step, 700.0)
                decay = math.exp(-s)
                a, b, c, d = decay * (1 + s), decay * s, -decay * s, decay * (1 - s)
                cc, cd, dd = c * c, 2 * c * d, d * d
            g, slope = a * g + b * slope, c * g + d * slope
            top, bottom = a * p00 + b * p01, a * p01 + b * p11
            p00, p01, p11 = a * top + b * bottom, c * top + d * bottom, cc * p00 + cd * p01 + dd * p11
            spread = prior + p00
            means.append(g)
            variances.append(spread)
            if residual == residual:
                total, surprise = spread + noise, residual - g
                k0, k1 = spread / total, p01 / total
                g, slope = g + k0 * surprise, slope + k1 * surprise
                p00, p01, p11 = p00 - k0 * spread, p01 - k0 * p01, p11 - k1 * p01
            last = time
        self.time, self.state = last, (g, slope, p00, p01, p11)
        return np.array(means), np.array(variances)

    def covariance(self, lag: Floats) -> Floats:
        s = np.sqrt(3) * np.abs(lag) / self.length
        return self.variance * (1 + s) * np.exp(-s)

    def smooth(self, times: Floats, residuals: Floats, at: Floats) -> tuple[Floats, Floats]:
        """g's mean and variance at any times, from the nearest residuals on both sides (eq. 10)."""
        mean, variance = np.zeros(len(at)), np.full(len(at), self.variance)
        count = min(_NEIGHBOURS, len(times))
        first = np.clip(np.searchsorted(times, at) - count // 2, 0, len(times) - count)
        reach = 12 * self.length
        near = np.flatnonzero((at > times[0] - reach) & (at < times[-1] + reach))
        for rows in np.array_split(near, len(near) // 512 + 1):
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
    scale = max(float(np.mean(residuals**2)), 1e-12)
    # Longer gaps say no more at any length allowed, and their squares would swamp the short ones.
    times = np.cumsum(np.minimum(np.diff(times, prepend=times[0]), 10_000))
    starts = range(0, len(times), _STRETCH * max(1, len(times) // (10 * _STRETCH)))
    stretches = [(times[i : i + _STRETCH, None], residuals[i : i + _STRETCH] / math.sqrt(scale)) for i in starts]
    least, most = Matern(np.array([0.3]), 1e-3, 1e-4), Matern(np.array([1_000.0]), 100.0, 2.0)
    # A stretch with a gap in it spans too many lengths for single precision.
    found = maximise_likelihood(stretches, Matern(np.array([6.0]), 0.6, 0.3), least, most, exact=True)
    return Temporal(scale * found.variance, float(found.lengths[0]), scale * found.noise)
