"""What a detector is handed, and what it returns."""

from dataclasses import dataclass, field
from typing import ClassVar

from monitor.config import Config
from monitor.engine.alarms.findings import Finding
from monitor.engine.baseline.new_level import NewLevel
from monitor.engine.baseline.reference import Reference
from monitor.engine.heading.record import Heading, Step
from monitor.engine.heat.readings import Reading
from monitor.engine.windows.farm_clock import Silence
from monitor.records import Alarm, ChartPoint, Cost, Ints, Period, Windows


@dataclass(frozen=True)
class Context:
    """What a detector may know of its turbine. It changes only between days."""

    turbine: str
    config: Config
    reference: Reference | None = None  # None until the turbine has a model
    known_ratio: float = 1.0  # power over expected, by a loss that is already in alarm and need not be named again
    pitch_shift_deg: float = 0.0  # how far the working pitch has moved from the baseline's
    heading: Heading | None = None  # None if it sends neither a heading nor a vane
    heading_shift: Step | None = None  # these two are as the detectors assessed them at midnight
    loss_since: int | None = None
    heat: tuple[Reading, ...] = ()  # its watched temperatures on the days that have just ended, in order


@dataclass
class Report:
    """All that a detector has to say about some windows."""

    findings: list[Finding] = field(default_factory=list)
    flags: Ints | None = None  # every window's flag, if the detector has changed any
    chart: list[ChartPoint] = field(default_factory=list)
    lost_kwh: list[tuple[str, float]] = field(default_factory=list)  # by cause, beyond what the flags account for
    unhealthy: list[Period] = field(default_factory=list)  # faults now over, which no model may learn from
    new_level: NewLevel | None = None  # only from `accept`

    def extend(self, later: "Report") -> None:
        self.findings += later.findings
        self.chart += later.chart
        self.lost_kwh += later.lost_kwh
        self.unhealthy += later.unhealthy
        if later.flags is not None:
            self.flags = later.flags


@dataclass(frozen=True)
class Assessment:
    """How a detector sees the turbine as a whole. The engine asks at each midnight, and before a fit."""

    faulty_since: int | None = None  # no model learns from this time on
    loss: float = 0.0  # the share of its power that this fault takes
    suspect: bool = False  # a routine refit should wait
    misleading_power: bool = False  # its power is no guide to its neighbours
    misleading_wind: bool = False  # nor is its residual, then or if this
    drift: float = 0.0  # the healthy wander of power over expected power, less 1
    power_drift: float = 0.0  # the same against its neighbours' power
    wind_offset: float = 0.0  # a small known error of its anemometer, in log wind speed
    loss_since: int | None = None  # the onset of a lasting loss that is in alarm
    heading_shift: Step | None = None  # the latest lasting step in its heading or vane
    direction_shift_deg: float = 0.0  # what is taken off its wind direction, for steps of its north


NO_CONCERN = Assessment()


class Detector:
    """One turbine's watch for one kind of fault. A subclass is a dataclass whose fields, all with defaults, are its
    state; the store keeps them. Only `name` and `inspect` are needed.

    It must say the same however its windows are cut into batches, and wherever it is saved and restored. It reads
    no other detector, writes into no window, and knows nothing of alarms' ids or of one another's findings.
    """

    name: ClassVar[str]  # the key of its stored state: never change it
    # After late data a detector is set back to an earlier midnight and sees the corrected days again, and its alarms
    # are corrected. One that needs days to decide lists all its `fired_by` here instead: it is never set back, and
    # is handed late windows as they come, so that time can step back between two calls.
    final_rules: ClassVar[frozenset[str]] = frozenset()

    def inspect(self, windows: Windows, context: Context) -> Report:
        """Take the turbine's next windows: at least one, in time order, perhaps with gaps.

        Any signal but time may be NaN, and so is all that rests on a model until there is one.
        """
        return Report()

    def notice_silence(self, silence: Silence) -> Report:
        """The turbine has stopped sending, or has begun again."""
        return Report()

    def learn(self, history: Windows, context: Context, *, maturity: float, settled: bool) -> None:
        """The turbine has a new model. `history` is healthy, and its residuals are out of sample.

        `maturity` is the share of a year that the model has seen. If the baseline is `settled`, limits that were
        learned before should stay. This may run in another process.
        """

    def forget(self, time: int, reason: str) -> Report:
        """The turbine has lost its model: end whatever rests on it."""
        return Report()

    def exclude(self, period: Period, time: int, context: Context) -> Report:
        """An operator has said that `period` is not to be judged."""
        return Report()

    def dismiss(self, rules: set[str], time: int, context: Context) -> None:
        """An operator has ended the alarm that these rules held. A fault that is left standing raises no other."""

    @classmethod
    def can_accept(cls, alarm: Alarm) -> bool:
        """Whether the alarm is this detector's, and of a level that could be the new normal."""
        return False

    def accept(self, alarm: Alarm, time: int, context: Context) -> Report | None:
        """Take the level since the alarm's onset as normal, and go on judging. None if there is no level to take."""
        return None

    def ongoing_costs(self) -> dict[str, Cost]:
        """What each standing fault has cost so far, by `fired_by`."""
        return {}

    def assess(self, context: Context) -> Assessment:
        return NO_CONCERN
