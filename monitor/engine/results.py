"""What comes out of the engine."""

from collections import Counter
from dataclasses import dataclass, field

from monitor.records import Alarm, ChartPoint, Samples, Windows


@dataclass
class Results:
    """`windows["turbine"]` indexes `names`. `counts` says how many samples or fits met each fate.

    A window that comes again replaces the earlier one.
    """

    names: list[str]
    windows: Windows = field(default_factory=Windows)
    chart: list[ChartPoint] = field(default_factory=list)
    alarms: list[Alarm] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    too_old: list[Samples] = field(default_factory=list)
    refusal: str = ""  # why a command was not carried out

    def followed_by(self, later: "Results") -> "Results":
        return Results(
            later.names,
            Windows.concat([self.windows, later.windows]),
            self.chart + later.chart,
            self.alarms + later.alarms,
            self.counts + later.counts,
            self.too_old + later.too_old,
            later.refusal,
        )
