"""Limits from the baseline: run the charts over it, and bootstrap the threshold that gives the wanted run length."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from monitor.config import Config
from monitor.engine.baseline.reference import Reference
from monitor.engine.detectors.underperformance.charts import (
    DESIGNS,
    PERSISTENCE,
    Chart,
    Design,
    Limits,
    Step,
    prior_after,
)
from monitor.engine.detectors.underperformance.drift import FORESEEN_SEGMENTS, REMEMBERED_SEGMENTS
from monitor.engine.detectors.underperformance.noise import Noise, run_noise, step_noise
from monitor.engine.detectors.underperformance.segments import Segments, for_segments, segment_size, usable
from monitor.engine.detectors.underperformance.views import Drifts, PeerTrust, View, hear_witnesses, peer_view
from monitor.models.copula_vi.kl_factor import covariance_term, factors
from monitor.models.copula_vi.posterior import LogNormal, inverse_and_logdet
from monitor.records import DAY_MS, Floats, Ints, Windows, distinct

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
_STEPS_AT_ONCE = 64  # bounds the memory of their basis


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
    views, drifts = _hear_all(segments, reference, trust)
    noise = {
        name: run_noise(view, alone=name == "solo" or not has_peers)
        for name, view in views.items()
        if view.information.any(axis=1).sum() >= _FEWEST_SEGMENTS // 2
    }
    trust = _with_weights(trust, noise)
    views["peer"] = peer_view(views["own"], views["power"], trust)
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
    return Calibration(trust, limits, noise, peer_widening), drifts


def renewed_drifts(windows: Windows, reference: Reference, config: Config, trust: PeerTrust) -> Drifts:
    """The drifts at the end of these windows, whose residuals are of a renewed model."""
    # Twice what the drift needs, as not every window is usable.
    latest = windows.take(slice(-2 * REMEMBERED_SEGMENTS * segment_size(config), None))
    segments = _baseline_segments(latest, config)
    remembered = segments.between(max(len(segments) - REMEMBERED_SEGMENTS, 0), len(segments))
    return _hear_all(remembered, reference, trust)[1]


def _baseline_segments(windows: Windows, config: Config) -> Segments:
    rows = np.flatnonzero(usable(windows) & (np.abs(windows["residual"]) < _LARGEST_RESIDUAL))
    if not len(rows):
        raise ValueError("the baseline has no window with enough wind to be judged")
    size = min(segment_size(config), max(len(rows) // _FEWEST_SEGMENTS, 1))
    return Segments(for_segments(windows).take(rows[: len(rows) // size * size]), size)


def _hear_all(segments: Segments, reference: Reference, trust: PeerTrust) -> tuple[dict[str, View], Drifts]:
    """Each witness's view, with a row a segment, and the drifts at the end."""
    heard, drifts = [], Drifts()
    for start in range(0, len(segments), FORESEEN_SEGMENTS):
        heard.append(hear_witnesses(segments.between(start, start + FORESEEN_SEGMENTS), reference, drifts, trust))
        drifts = heard[-1].drifts()
    views = {name: View.concat([getattr(one, name).view for one in heard], axis=0) for name in ("solo", "own", "power")}
    return views, drifts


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


def _steps(segments: View, design: Design) -> View:
    """With a row a step of the chart."""
    count = len(segments.ratio) // design.segments
    return segments.map(lambda table: table[: count * design.segments].reshape(count, -1))


def _peer_trust(segments: Segments) -> PeerTrust:
    """Regress the changes of the turbine's level, from one segment to the next, on those of its peers'."""
    compared = segments["peers"] > 0
    any_compared = compared.any(axis=1)
    if any_compared.sum() < 3:
        return PeerTrust(half_count=0.5)

    def means(name: str) -> Floats:
        return segments[name][any_compared].mean(axis=1, where=compared[any_compared])

    own, theirs = np.diff(means("residual")), np.diff(means("peer_residual"))
    prior_weight = _USUAL_SLOPE_SEGMENTS * float(np.mean(theirs**2)) + 1e-12
    estimate = (own @ theirs + _USUAL_SLOPE * prior_weight) / (theirs @ theirs + prior_weight)
    slope = float(np.clip(estimate, _LEAST_SLOPE, _MOST_SLOPE))
    usual_peers = float(np.median(means("peers")))
    return PeerTrust(half_count=usual_peers * (1 - slope) / slope, usual_peers=usual_peers)


def _limits(
    steps: View, reference: Reference, design: Design, loss: float, steps_a_day: float, config: Config
) -> Limits:
    noise = step_noise(steps)
    curves = [Chart.start(reference, design, noise).curve]
    for step in _one_by_one(steps, reference, noise, loss):
        curves.append(step.posterior(prior_after(curves[-1], design, noise)))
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


def _one_by_one(steps: View, reference: Reference, noise: Noise, loss: float) -> Iterator[Step]:
    for start in range(0, len(steps.ratio), _STEPS_AT_ONCE):
        some = steps.map(itemgetter(slice(start, start + _STEPS_AT_ONCE)))
        yield from map(Step, *Step.of(some, reference, noise, loss))


def _bootstrap_peaks(
    carry: Floats, push: Floats, shared: Floats, precision: Floats, loss: float, run_steps: int, block_steps: int
) -> Floats:
    """The highest factor in each of many healthy runs, made of blocks of the baseline's steps."""
    count, size = push.shape
    blocks = -(-run_steps // block_steps)
    first_steps = np.random.default_rng(0).integers(count, size=(blocks, _BOOTSTRAP_RUNS))
    # With a 1 after u, a step is one matrix. Single precision is far finer than the bootstrap itself.
    step = np.zeros((count, size + 1, size + 1), np.float32)
    step[:, :size, :size], step[:, :size, size], step[:, size, size] = carry, push, 1
    # By a block's first step, the matrices that lead through one step of it, through two, and so on.
    through = [step]
    for done in range(1, block_steps):
        through.append(np.roll(step, -done, axis=0) @ through[-1])

    starts = np.zeros((blocks, _BOOTSTRAP_RUNS, size + 1), np.float32)
    starts[0, :, size] = 1
    for block in range(1, blocks):
        starts[block] = np.einsum("rij,rj->ri", through[-1].take(first_steps[block - 1], axis=0), starts[block - 1])

    # All blocks with the same first step share a row of this table, and so one matrix product.
    places = _places_among_equals(first_steps)
    table = np.zeros((count, places.max() + 1, size + 1), np.float32)
    table[first_steps, places] = starts
    peaks = np.zeros(_BOOTSTRAP_RUNS)
    precision, shared = precision.astype(np.float32), shared.astype(np.float32)
    for done, matrices in enumerate(through[:run_steps]):
        u = table @ matrices[:, :size].mT
        found = factors(u, np.roll(shared, -done)[:, None], precision, loss, at_least=True)[first_steps, places]
        within_the_run = np.arange(blocks) * block_steps + done < run_steps
        peaks = np.maximum(peaks, found[within_the_run].max(axis=0))
    return peaks


def _places_among_equals(keys: Ints) -> Ints:
    """Numbers the keys of each value from 0."""
    order = keys.argsort(axis=None)
    ranked = keys.ravel()[order]
    places = np.empty(keys.size, dtype=np.int64)
    places[order] = np.arange(keys.size) - ranked.searchsorted(ranked)
    return places.reshape(keys.shape)
