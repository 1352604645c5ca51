import numpy as np
import pytest

from monitor.engine.baseline.reference import Reference
from monitor.engine.detectors.underperformance.calibration import _bootstrap_peaks, _hear_all
from monitor.engine.detectors.underperformance.segments import Segments
from monitor.engine.detectors.underperformance.views import Drifts, PeerTrust, hear_witnesses
from monitor.models.copula_vi.kl_factor import factors
from monitor.records import Windows
from tests.synthetic import power_curve


def test_a_baseline_is_heard_as_the_stream_would_hear_it():
    rng, size, count = np.random.default_rng(0), 12, 1_500
    wind_ms = rng.uniform(5, 13, count)
    expected_kw, residual = power_curve(wind_ms), rng.normal(0.5, 1, count)
    reference = Reference.fit(wind_ms, expected_kw, 3.0, expected_kw.max())
    # The neighbours miss single windows, and whole segments.
    compared = (rng.random(count) < 0.8) & (rng.random(count // size) < 0.7).repeat(size)
    windows = Windows({"time": np.arange(count)}).with_columns(
        corrected_wind_ms=wind_ms,
        expected_power_kw=expected_kw,
        power_kw=expected_kw + 40 * residual,
        scatter_kw=np.full(count, 40.0),
        residual=residual,
        weight=np.ones(count),
        peers=3.0 * compared,
        peer_residual=np.where(compared, rng.normal(size=count), np.nan),
        neighbours_power=np.where(compared, expected_kw / reference.rated_kw, np.nan),
    )
    segments, trust = Segments(windows, size), PeerTrust(half_count=1.0, alone=0.5)

    views, at_the_end = _hear_all(segments, reference, trust)
    drifts = Drifts()
    for row in range(len(segments)):
        heard = hear_witnesses(segments.between(row, row + 1), reference, drifts, trust)
        drifts = heard.drifts()
        for name, view in views.items():
            np.testing.assert_allclose(view.ratio[row], getattr(heard, name).view.ratio[0], atol=1e-12)
    assert 0 < at_the_end.power.age == drifts.power.age < drifts.own.age
    np.testing.assert_allclose(at_the_end.power.offsets, drifts.power.offsets)


@pytest.mark.parametrize(("run_steps", "block_steps"), [(23, 5), (6, 1), (2, 5)])
def test_the_bootstrap_is_that_of_runs_made_step_by_step(run_steps, block_steps):
    rng = np.random.default_rng(1)
    carry, push, shared = 0.3 * rng.normal(size=(9, 3, 3)), 0.02 * rng.normal(size=(9, 3)), rng.random(9)
    precision = 400 * np.eye(3)
    peaks = _bootstrap_peaks(carry, push, shared, precision, 0.1, run_steps, block_steps)

    drawn = np.random.default_rng(0).integers(9, size=(-(-run_steps // block_steps), len(peaks)))
    for peak, first_steps in zip(peaks, drawn.T, strict=True):
        u, found = np.zeros(3), []
        for step in (first_steps[:, None] + np.arange(block_steps)).ravel()[:run_steps] % 9:
            u = carry[step] @ u + push[step]
            found.append(factors(u, shared[step], precision, 0.1, at_least=True))
        assert peak == pytest.approx(max(found), rel=1e-4)
