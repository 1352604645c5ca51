import numpy as np
import pytest

from monitor.models import LogNormal, kl_factor

HEALTHY = LogNormal(np.array([-2.0, -1.0, -1.5]), 0.002 * (0.5 + np.eye(3)))


def divergence(q, loss):
    gap, inverse = HEALTHY.u + np.log(1 - loss) - q.u, np.linalg.inv(HEALTHY.cov)
    volume = np.log(np.linalg.det(HEALTHY.cov) / np.linalg.det(q.cov))
    return (np.trace(inverse @ q.cov) + gap @ inverse @ gap - 3 + volume) / 2


@pytest.mark.parametrize("true_loss", [-0.1, 0, 0.04, 0.1, 0.4])
def test_the_factor_is_the_ratio_of_two_divergences(true_loss):
    q = LogNormal(HEALTHY.u + np.log(1 - true_loss) + [0.01, -0.02, 0], np.diag([0.001, 0.0005, 0.002]))
    assert kl_factor(q, HEALTHY, 0.1) == pytest.approx(divergence(q, 0) / divergence(q, 0.1))
    nearest = min(divergence(q, loss) for loss in np.linspace(0.1, 0.5, 801))
    assert kl_factor(q, HEALTHY, 0.1, at_least=True) == pytest.approx(divergence(q, 0) / nearest, rel=1e-3)


@pytest.mark.parametrize("loss", [0, 1, 10, np.nan])
def test_loss_is_a_fraction(loss):
    with pytest.raises(ValueError, match="fraction"):
        kl_factor(HEALTHY, HEALTHY, loss)
