"""Which losses raise an alarm once a chart is over its threshold."""

import numpy as np
import pytest

from monitor.engine.detectors.underperformance.calibration import Calibration
from monitor.engine.detectors.underperformance.charts import DESIGNS, Limits
from monitor.engine.detectors.underperformance.noise import Noise
from monitor.engine.detectors.underperformance.totals import Level, Totals
from monitor.engine.detectors.underperformance.verdict import view_of_loss
from monitor.engine.detectors.underperformance.views import PeerTrust

STEADY, WEATHER = Noise(1.0, sd=0.02, wander=0.005), Noise(1.0, sd=0.05, wander=0.025)
CALIBRATION = Calibration(
    PeerTrust(usual_peers=3),
    {name: Limits(STEADY, 0.1 if design.large else 0.04, np.eye(1), 0.0, 1.0) for name, design in DESIGNS.items()},
    {"solo": WEATHER, "own": STEADY, "power": WEATHER, "peer": STEADY},
    widening=1.0,
)


def three_weeks(against_neighbours, against_its_past):
    losses = dict.fromkeys(("own", "power", "peer"), against_neighbours) | {"solo": against_its_past, "left": 0.0}
    levels = {view: Level(1.0, -loss) for view, loss in losses.items()}
    lost_kwh = {view: np.array([1_000 * losses[view]]) for view in ("peer", "solo")}
    return [Totals(start, 1, levels, np.array([1_000.0]), lost_kwh) for start in range(42)]


@pytest.mark.parametrize(
    ("against_neighbours", "against_its_past", "view"),
    [
        (0.03, 0.03, "peer"),
        (0.02, 0.02, None),
        (0.02, 0.045, None),  # poor weather lends no weight to a difference that is too small by itself
        (0.03, 0.045, "peer"),
        (0.0, 0.08, "solo"),
    ],
)
def test_a_loss_must_be_large_enough_in_the_view_that_raises_it(against_neighbours, against_its_past, view):
    assert view_of_loss(three_weeks(against_neighbours, against_its_past), CALIBRATION) == view
