"""The detectors, in the order that they run. `contract` says what one is."""

from functools import cache

from monitor.engine.detectors.contract import Detector
from monitor.engine.detectors.curtailment import Curtailment
from monitor.engine.detectors.derating import Derating
from monitor.engine.detectors.frozen import Frozen
from monitor.engine.detectors.habits.detector import Habits
from monitor.engine.detectors.heading.detector import HeadingShift
from monitor.engine.detectors.icing import Icing
from monitor.engine.detectors.outliers import Outliers
from monitor.engine.detectors.overheating import Overheating
from monitor.engine.detectors.plateaus import Plateaus
from monitor.engine.detectors.scheduled import Scheduled
from monitor.engine.detectors.silence import NoData
from monitor.engine.detectors.standstill import Standstill
from monitor.engine.detectors.still_anemometer import StillAnemometer
from monitor.engine.detectors.underperformance.detector import Underperformance
from monitor.engine.detectors.usable import Usable

# These see a turbine's own windows, and may flag them. Each sees the flags of those before it.
BEFORE_NEIGHBOURS: tuple[type[Detector], ...] = (
    NoData,
    Frozen,
    Plateaus,
    Scheduled,
    Icing,
    Outliers,
)
# These also see what the neighbours saw. They may change why a window was set aside, or set more aside, but the
# neighbours have by then used those that were `ok`.
AFTER_NEIGHBOURS: tuple[type[Detector], ...] = (
    StillAnemometer,
    Habits,
    Curtailment,
    Derating,
    Standstill,
    Underperformance,
    HeadingShift,
    Overheating,
    Usable,
)  # fmt: skip
DETECTORS = BEFORE_NEIGHBOURS + AFTER_NEIGHBOURS
FINAL_RULES = frozenset(rule for kind in DETECTORS for rule in kind.final_rules)


@cache
def that_have(method: str) -> tuple[type[Detector], ...]:
    """The detectors with such a method of their own. The others need not be asked."""
    return tuple(kind for kind in DETECTORS if getattr(kind, method) is not getattr(Detector, method))
