import numpy as np
import pytest

from monitor.models.matching.placebo import half_width, step
from tests.synthetic import autocorrelated


def stepped(rng, memory, gain=0.0):
    x = rng.uniform(0.2, 1, (960, 1))
    y = x[:, 0] * (1 + 0.03 * autocorrelated(rng, 960, memory))
    y[640:] *= 1 + gain
    return step(x, y, 640, np.zeros(1))


@pytest.mark.parametrize("memory", [1, 100])
@pytest.mark.parametrize("others", [0, 3])
def test_the_interval_covers_without_being_idle(memory, others):
    rng = np.random.default_rng(0)
    steps = [stepped(rng, memory) for _ in range(150)]
    widths = np.array([half_width(one, [steps[i - k - 1] for k in range(others)]) for i, one in enumerate(steps)])
    errors = np.abs([one.size for one in steps])
    assert np.mean(errors < widths) >= 0.83
    assert np.median(widths) < 2 * np.quantile(errors, 0.9)


def test_a_gain_moves_the_estimate_and_not_the_width():
    plain, gained = (stepped(np.random.default_rng(0), 20, gain) for gain in (0, 0.1))
    assert gained.size - plain.size == pytest.approx(np.log(1.1))
    assert half_width(gained) == pytest.approx(half_width(plain))
