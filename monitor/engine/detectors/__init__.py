"""The detectors, in the order that they run. `contract` says what one is."""

from monitor.engine.detectors.contract import Detector
from monitor.engine.detectors.derating import Derating
from monitor.engine.detectors.frozen import Frozen
from monitor.engine.detectors.icing import Icing
from monitor.engine.detectors.outliers import Outliers
from monitor.engine.detectors.silence import NoData
from monitor.engine.detectors.standstill import Standstill
from monitor.engine.detectors.underperformance.detector import Underperformance

# These see a turbine's own windows, and may flag them. Each sees the flags of those before it.
BEFORE_NEIGHBOURS: tuple[type[Detector], ...] = (
    NoData,
    Frozen,
    Derating,
    Icing,
    Standstill,
    Outliers,
)
# These also see what the neighbours saw. They may change why a window was set aside, or set more aside, but the
# neighbours have by then used those that were `ok`.
AFTER_NEIGHBOURS: tuple[type[Detector], ...] = (
    Underperformance,
)  # fmt: skip
DETECTORS = BEFORE_NEIGHBOURS + AFTER_NEIGHBOURS
