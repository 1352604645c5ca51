"""What the daemon's threads post, and its HTTP side reads. Each field has one writer, who replaces it whole."""

import time
from collections import Counter
from dataclasses import dataclass, field

from monitor.config import Config
from monitor.engine.admission import Admission, Claim
from monitor.engine.alarms.shared import SharedEvent
from monitor.engine.status import TurbineStatus, shared_events
from monitor.outputs.notices import Notices
from monitor.outputs.waiting import WaitingFor, waiting_for
from monitor.store.set_aside import Totals

# A loop that has not come round for this long is stuck; a round of fits reports in between.
_STUCK_S = 600.0


@dataclass
class Board:
    config: Config
    started: float = field(default_factory=time.time)
    notices: Notices = field(default_factory=Notices)
    # From the intake.
    connected: bool = False
    link_problem: str = "not yet connected to the broker"
    storage_problem: str = ""
    messages: Counter[str] = field(default_factory=Counter)
    refusals: Counter[str] = field(default_factory=Counter)
    link_failures: Counter[str] = field(default_factory=Counter)
    clock_offsets: dict[str, int] = field(default_factory=dict)  # turbine: ms ahead, or 0 if its clock seems right
    set_aside: dict[str, Totals] = field(default_factory=dict)  # by reason
    outbox: int = 0
    intake_beat: float = field(default_factory=time.monotonic)
    # From the analysis.
    turbines: tuple[TurbineStatus, ...] = ()
    events: tuple[tuple[int, SharedEvent], ...] = ()  # the latest raisings and clearings, numbered in order
    unproven_at_start: list[dict[str, Claim]] = field(default_factory=lambda: Admission().unproven)
    trailing: dict[str, tuple[float, float]] = field(default_factory=dict)  # turbine: mean wind and power
    last_seen: dict[str, int] = field(default_factory=dict)
    arrived: dict[str, float] = field(default_factory=dict)  # turbine: wall time of its latest sample
    counts: Counter[str] = field(default_factory=Counter)
    analysis_problem: str = ""
    waiting_since: float | None = None  # when the oldest sample not yet analysed was stored
    fit_seconds: float = 0.0
    analysis_beat: float = field(default_factory=time.monotonic)

    def shared_events(self) -> list[SharedEvent]:
        """What many turbines share now, with its present members and cost."""
        latest = {event.kind: event for _, event in self.events}
        return shared_events(self.turbines, self.config, [one for one in latest.values() if one.state == "raised"])

    def waiting_for(self) -> WaitingFor | None:
        """None once any sample has come."""
        if self.last_seen or self.arrived or any(status.last_seen is not None for status in self.turbines):
            return None
        return waiting_for(self.config, round(1000 * time.time()))

    def stuck(self) -> list[str]:
        """What a restart might cure."""
        beats = {"intake": self.intake_beat, "analysis": self.analysis_beat}
        return [f"the {name} is stuck" for name, beat in beats.items() if time.monotonic() - beat > _STUCK_S]

    def unhealthy(self) -> list[str]:
        return self.stuck() + [self.analysis_problem] * bool(self.analysis_problem)

    def unready(self) -> list[str]:
        """Why telemetry is not being taken in and analysed."""
        return [problem for problem in (self.link_problem, self.storage_problem) if problem] + self.unhealthy()
