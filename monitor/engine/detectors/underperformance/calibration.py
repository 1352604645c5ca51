"""Limits from the baseline: run the charts over it, and bootstrap the threshold that gives the wanted run length."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.config import Config
from monitor.engine.baseline.reference import Reference
from monitor.engine.detectors.underperformance.charts import (
    DESIGNS,
    PERSISTENCE,
    Chart,
    Design,
    Limits,
    posterior_after,
    prior_after,
)
from monitor.engine.detectors.underperformance.drift import REMEMBERED_SEGMENTS
from monitor.engine.detectors.underperformance.noise import Noise, run_noise, step_noise
from monitor.engine.detectors.underperformance.segments import cut, segment_size, usable
from monitor.engine.detectors.underperformance.views import Drifts, PeerTrust, View, Witnesses, hear_witnesses, weighed
from monitor.models.copula_vi.kl_factor import covariance_term, factors
from monitor.models.copula_vi.posterior import LogNormal, inverse_and_logdet
from monitor.records import DAY_MS, Floats, Windows, distinct

# All of these are tuning.
_BOOTSTRAP_RUNS = 100
_BLOCK_DAYS = 5  # a spell of weather
_LARGEST_RESIDUAL = 6.0  # in scatters; the history may hold outliers from before there was a model
_FEWEST_SEGMENTS = 8  # a very young baseline is cut into shorter ones
# A baseline of no age looks for losses larger by these shares. It has not seen the seasons, which peers take out
# and a turbine alone cannot.
_YOUNG_WITH_PEERS, _YOUNG_ALONE = 0.6, 1.5
_LARGEST_LOSS = 0.9
_LEAST_WORTH_ALONE = 0.1
# The usual slope of a turbine's level on its peers', and the segments' worth of it that steadies a short baseline.
_USUAL_SLOPE, _USUAL_SLOPE_SEGMENTS = 0.85, 10
_LEAST_SLOPE, _MOST_SLOPE = 0.01, 0.97
# The witnesses are weighed by their errors over this many segments, about as many as find a loss.
_WEIGHING_SEGMENTS = 10
# A chart looks for no loss smaller than this many times the healthy wander, and fires at about half of it.
_WANDERS_A_LOSS = 4.0


@dataclass(frozen=True)
class Calibration:
    trust: PeerTrust
    limits: dict[str, Limits]  # by chart
    noise: dict[str, Noise]  # of a run of segments, by view; `power` is absent without neighbours
    widening: float  # how much larger the losses that are looked for are, as the baseline is young

    def least_loss(self, view: str) -> float:
        """The smallest loss that a chart of this view looks for, as a share of power."""
        return min(self.limits[name].loss for name, design in DESIGNS.items() if design.view == view)

    def large_loss(self, view: str) -> float:
        return max(self.limits[name].loss for name, design in DESIGNS.items() if design.view == view)

    def forgiven_drift(self, view: str) -> float:
        """As a share of power: half the least loss.

        A chart fires about halfway to the loss that it looks for, so a creeping loss is then raised at about that
        loss itself. A young baseline forgives much more, as its drift must also follow the seasons. The square
        is tuning.
        """
        return self.least_loss(view) / 2 * self.widening**2


def calibrate(windows: Windows, reference: Reference, config: Config, maturity: float) -> tuple[Calibration, Drifts]:
    """`windows` are healthy, with out-of-sample residuals. `maturity` is the share of a year that they cover.

    Also returns the drifts as they stand at their end.
    """
    segments = _baseline_segments(windows, config)
    has_peers = float(np.mean(windows["peers"] > 0)) > 0.5
    trust = _peer_trust(segments)
    heard = _hear_all(segments, reference, trust)
    views = {name: [getattr(one, name).view for one in heard] for name in ("solo", "own", "power")}
    noise = {
        name: run_noise(seen, alone=name == "solo" or not has_peers)
        for name, seen in views.items()
        if sum(map(bool, seen)) >= _FEWEST_SEGMENTS // 2
    }
    trust = _with_weights(trust, noise)
    views["peer"] = [weighed(one, trust)[0] for one in heard]
    noise["peer"] = run_noise(views["peer"], alone=not has_peers)

    solo_widening = 1 + _YOUNG_ALONE * (1 - maturity**2)
    peer_widening = 1 + _YOUNG_WITH_PEERS * (1 - maturity) if has_peers else solo_widening
    widening = {"peer": peer_widening, "solo": solo_widening}

    segments_a_day = len(segments) / len(distinct(windows["time"] // DAY_MS))
    limits = {}
    for name, design in DESIGNS.items():
        percent = config.alarms.large_loss_pct if design.large else config.alarms.small_loss_pct
        loss = max(percent / 100 * widening[design.view], _WANDERS_A_LOSS * noise["peer"].wander)
        steps = _steps(views[design.view], design)
        steps_a_day = segments_a_day / design.segments
        limits[name] = _limits(steps, reference, design, min(loss, _LARGEST_LOSS), steps_a_day, config)
    return Calibration(trust, limits, noise, peer_widening), heard[-1].drifts()


def renewed_drifts(windows: Windows, reference: Reference, config: Config, trust: PeerTrust) -> Drifts:
    """The drifts at the end of these windows, whose residuals are of a renewed model."""
    # Twice what the drift needs, as not every window is usable.
    latest = windows.take(slice(-2 * REMEMBERED_SEGMENTS * segment_size(config), None))
    return _hear_all(_baseline_segments(latest, config)[-REMEMBERED_SEGMENTS:], reference, trust)[-1].drifts()


def _baseline_segments(windows: Windows, config: Config) -> list[Windows]:
    windows = windows.take(usable(windows) & (np.abs(windows["residual"]) < _LARGEST_RESIDUAL))
    size = min(segment_size(config), max(len(windows) // _FEWEST_SEGMENTS, 1))
    return cut(windows, size)[0]


def _hear_all(segments: list[Windows], reference: Reference, trust: PeerTrust) -> list[Witnesses]:
    heard: list[Witnesses] = []
    for segment in segments:
        heard.append(hear_witnesses(segment, reference, heard[-1].drifts() if heard else Drifts(), trust))
    return heard


def _with_weights(trust: PeerTrust, noise: dict[str, Noise]) -> PeerTrust:
    """Each witness counts as the inverse of its variance."""
    worth_alone = (noise["own"].sd / noise["solo"].sd) ** 2
    trust = replace(trust, alone=min(max(worth_alone, _LEAST_WORTH_ALONE), 1.0))
    if "power" not in noise:
        return trust
    by_wind, by_power = (noise[view].error(_WEIGHING_SEGMENTS) ** -2 for view in ("own", "power"))
    weight = by_power / (by_wind + by_power)
    return replace(
        trust, power_weight=weight, power_scale=weight * noise["own"].information / noise["power"].information
    )


def _steps(views: list[View], design: Design) -> list[View]:
    starts = range(0, len(views) - design.segments + 1, design.segments)
    return [View.concat(views[start : start + design.segments]) for start in starts]


def _peer_trust(segments: list[Windows]) -> PeerTrust:
    """Regress the changes of the turbine's level, from one segment to the next, on those of its peers'."""
    compared = np.array([segment["peers"] > 0 for segment in segments])
    any_compared = compared.any(axis=1)
    if any_compared.sum() < 3:
        return PeerTrust(half_count=0.5)

    def means(name: str) -> Floats:
        table = np.array([segment[name] for segment in segments])
        return table[any_compared].mean(axis=1, where=compared[any_compared])

    own, theirs = np.diff(means("residual")), np.diff(means("peer_residual"))
    prior_weight = _USUAL_SLOPE_SEGMENTS * float(np.mean(theirs**2)) + 1e-12
    estimate = (own @ theirs + _USUAL_SLOPE * prior_weight) / (theirs @ theirs + prior_weight)
    slope = float(np.clip(estimate, _LEAST_SLOPE, _MOST_SLOPE))
    usual_peers = float(np.median(means("peers")))
    return PeerTrust(half_count=usual_peers * (1 - slope) / slope, usual_peers=usual_peers)


def _limits(
    steps: list[View], reference: Reference, design: Design, loss: float, steps_a_day: float, config: Config
) -> Limits:
    noise = step_noise(steps)
    curves = [Chart.start(reference, design, noise).curve]
    for step in steps:
        curves.append(posterior_after(curves[-1], step, reference, design, noise, loss))
    u = np.array([curve.u for curve in curves])
    cov = np.array([curve.cov for curve in curves])

    # Near the reference a step is linear: u' = carry u + push. The bootstrap replays these, not the fits.
    prior_cov = prior_after(LogNormal(u, cov), design, noise).cov
    carry = PERSISTENCE * np.linalg.solve(prior_cov[:-1], cov[1:]).mT
    push = u[1:] - np.einsum("tij,tj->ti", carry, u[:-1])

    # Σ0 is how the curve of a healthy turbine varies from step to step, plus what one step leaves uncertain.
    precision, logdet = inverse_and_logdet(u.T @ u / len(u) + cov.mean(axis=0))
    shared = covariance_term(cov[1:], precision, logdet)
    run_steps = max(round(config.alarms.run_length_days * steps_a_day), 2)
    block_steps = max(round(_BLOCK_DAYS * steps_a_day), 1)
    peaks = _bootstrap_peaks(carry, push, shared, precision, loss, run_steps, block_steps)
    # If run lengths are exponential with the wanted mean, a share 1/e of runs that long has no alarm.
    threshold = float(np.quantile(peaks, np.exp(-1)))
    # Below 1 the factor would fire on a curve that is nearer to healthy than to the loss.
    return Limits(noise, loss, precision, logdet, max(threshold, 1.0))


def _bootstrap_peaks(
    carry: Floats, push: Floats, shared: Floats, precision: Floats, loss: float, run_steps: int, block_steps: int
) -> Floats:
    """The highest factor in each of many healthy runs, made of blocks of the baseline's steps."""
    # Single precision halves the memory that each step must gather, and is far finer than the bootstrap itself.
    carries = carry.astype(np.float32, order="C")
    pushes = push.astype(np.float32)[..., None]
    block_starts = range(0, run_steps, block_steps)
    drawn = np.random.default_rng(0).integers(len(push), size=(len(block_starts), _BOOTSTRAP_RUNS))
    u = np.zeros((_BOOTSTRAP_RUNS, *pushes.shape[1:]), np.float32)
    peaks = np.zeros(_BOOTSTRAP_RUNS)
    for done, first_steps in zip(block_starts, drawn, strict=True):
        steps = (first_steps + np.arange(min(block_steps, run_steps - done))[:, None]) % len(push)
        path = pushes[steps]
        for step, pushed in zip(steps, path, strict=True):
            u = np.add(carries.take(step, axis=0) @ u, pushed, out=pushed)
        peaks = np.maximum(peaks, factors(path[..., 0], shared[steps], precision, loss, at_least=True).max(axis=0))
    return peaks
