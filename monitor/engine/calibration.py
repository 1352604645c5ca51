"""Limits from the baseline: run the charts over it, and bootstrap the threshold that gives the wanted run length."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.config import Config
from monitor.engine.charts import DESIGNS, KEEP, Chart, Design, Limits, Noise, prior_after, stacked, track
from monitor.engine.reference import Reference
from monitor.engine.segments import AT_ONCE, PeerTrust, Segments, View, Views, segment_size, usable
from monitor.models.copula_vi.kl_factor import covariance_term, factors
from monitor.models.copula_vi.posterior import inverse_and_logdet
from monitor.records import DAY_MS, Floats, Windows, distinct

_CHAINS = 100
_BLOCK_DAYS = 5


@dataclass(frozen=True)
class Calibration:
    trust: PeerTrust
    limits: dict[str, Limits]
    noise: dict[str, Noise]  # of one segment in each view, widened for the likeness of neighbours
    widening: float


def calibrate(windows: Windows, reference: Reference, config: Config, maturity: float) -> tuple[Calibration, Views]:
    """`windows` are healthy, with out-of-sample residuals. `maturity` is the share of a year that they cover.

    Also returns the drift as it stands at their end.
    """
    segments = cut(windows, config)
    trust = _peer_trust(segments)
    views, seen = follow_drift(segments, trust)
    lines = {name: View.chain([view[name] for view in seen]) for name in ("peer", "solo")}
    noise = {name: _noise(line.in_rows(segments.size), widen=True) for name, line in lines.items()}
    trust = replace(trust, alone=float(np.clip((noise["peer"].sd / noise["solo"].sd) ** 2, 0.1, 1)))
    segments_a_day = len(segments) / len(distinct(windows["time"] // DAY_MS))
    # A young baseline has not seen the seasons, which peers take out and a turbine alone cannot.
    has_peers = float(np.mean(windows["peers"] > 0)) > 0.5
    alone = 1 + 1.5 * (1 - maturity**2)
    widening = {"peer": 1 + 0.6 * (1 - maturity) if has_peers else alone, "solo": alone}
    limits = {}
    for name, design in DESIGNS.items():
        percent = config.alarms.large_loss_pct if design.large else config.alarms.small_loss_pct
        loss = min(percent / 100 * widening[design.view], 0.9)
        steps = lines[design.view].in_rows(design.segments * segments.size)
        limits[name] = _limits(steps, reference, design, loss, segments_a_day / design.segments, config)
    return Calibration(trust, limits, noise, widening["peer"]), views


def cut(windows: Windows, config: Config) -> Segments:
    windows = windows.take(usable(windows) & (np.abs(windows["residual"]) < 6))
    return Segments.cut(windows, min(segment_size(config), max(len(windows) // 8, 1)))[0]


def follow_drift(segments: Segments, trust: PeerTrust) -> tuple[Views, list[dict[str, View]]]:
    """The drift at the end, and the views on the way."""
    drifts, seen = [Views()], []
    for start in range(0, len(segments), AT_ONCE):
        views, drifts = drifts[-1].of(segments.between(start, start + AT_ONCE), trust)
        seen.append(views)
    return drifts[-1], seen


def _peer_trust(segments: Segments) -> PeerTrust:
    """Regress the changes of the turbine's level, from one segment to the next, on those of its peers'."""
    shared = segments["peers"] > 0
    rows = shared.any(axis=1)
    if rows.sum() < 3:
        return PeerTrust(half_count=0.5)
    own, theirs, peers = (
        segments[name][rows].mean(axis=1, where=shared[rows]) for name in ("residual", "peer_residual", "peers")
    )
    own, theirs = np.diff(own), np.diff(theirs)
    # Ten segments' worth of the usual slope steadies a short baseline.
    lean = 10 * float(np.mean(theirs**2)) + 1e-12
    slope = float(np.clip((own @ theirs + 0.85 * lean) / (theirs @ theirs + lean), 0.01, 0.97))
    return PeerTrust(half_count=float(np.median(peers)) * (1 - slope) / slope)


def _noise(view: View, *, widen: bool = False) -> Noise:
    level, information = view.levels()
    scaled = level * np.sqrt(np.minimum(information / information.mean(), 3))
    limit = 3 * 1.4826 * np.median(np.abs(scaled)) + 1e-9
    scaled = scaled.clip(-limit, limit)
    variance = float(np.mean(scaled**2))
    if widen:
        likeness = np.clip(np.mean(scaled[1:] * scaled[:-1]) / (variance + 1e-18), 0, 0.6)
        variance *= (1 + likeness) / (1 - likeness)
    return Noise(float(information.mean()), max(float(np.sqrt(variance)), 0.005))


def _limits(
    steps: View, reference: Reference, design: Design, loss: float, steps_a_day: float, config: Config
) -> Limits:
    noise = _noise(steps)
    first = Chart.start(reference, design, noise).curve
    curves = stacked([first, *track(first, steps, reference, design, noise, loss)])
    # Near the reference a step is linear: u' = carry u + push. The bootstrap replays these, not the fits.
    u, carry = curves.u, KEEP * np.linalg.solve(prior_after(curves, design, noise).cov[:-1], curves.cov[1:]).mT
    push = u[1:] - np.einsum("tij,tj->ti", carry, u[:-1])

    # Σ0 is how the curve of a healthy turbine varies from step to step, plus what one step leaves uncertain.
    precision, logdet = inverse_and_logdet(u.T @ u / len(u) + curves.cov.mean(axis=0))
    shared = covariance_term(curves.cov[1:], precision, logdet)
    length = max(round(config.alarms.run_length_days * steps_a_day), 2)
    peaks = _bootstrap_peaks(carry, push, shared, precision, loss, length, max(round(_BLOCK_DAYS * steps_a_day), 1))
    # If run lengths are exponential with the wanted mean, a share 1/e of runs that long has no alarm.
    # Below 1 the factor would fire on a curve that is nearer to healthy than to the loss.
    return Limits(noise, loss, precision, logdet, max(float(np.quantile(peaks, np.exp(-1))), 1.0))


def _bootstrap_peaks(
    carry: Floats, push: Floats, shared: Floats, precision: Floats, loss: float, length: int, block: int
) -> Floats:
    """The highest factor in each of many healthy runs, made of blocks of the baseline's steps."""
    # Single precision halves the memory that each step must gather, and is far finer than the bootstrap itself.
    carries, pushes = carry.astype(np.float32, order="C"), push.astype(np.float32)[..., None]
    starts = np.random.default_rng(0).integers(len(push), size=(-(-length // block), _CHAINS))
    u, peaks = np.zeros((_CHAINS, *pushes.shape[1:]), np.float32), np.zeros(_CHAINS)
    for done, start in zip(range(0, length, block), starts, strict=True):
        steps = (start + np.arange(min(block, length - done))[:, None]) % len(push)
        path = pushes[steps]
        for step, pushed in zip(steps, path, strict=True):
            u = np.add(carries.take(step, axis=0) @ u, pushed, out=pushed)
        peaks = np.maximum(peaks, factors(path[..., 0], shared[steps], precision, loss, at_least=True).max(axis=0))
    return peaks
