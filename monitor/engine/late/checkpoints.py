"""A turbine's state at each midnight and after each command, from which its quick detectors can run again."""

from dataclasses import dataclass, field, fields, replace

from monitor.engine.alarms.life_cycle import Alarms
from monitor.engine.baseline.expected import ExpectedPower
from monitor.engine.detectors import DETECTORS, FINAL_RULES
from monitor.engine.detectors.contract import Assessment, Detector
from monitor.engine.late.equality import same_state
from monitor.engine.neighbours.neighbourhood import Neighbourhood
from monitor.engine.state import StateStore
from monitor.engine.turbine import Turbine
from monitor.engine.windows.flags import Flagger
from monitor.models.tempgp.temporal import Temporal
from monitor.records import NEVER


@dataclass
class Checkpoint:
    """Its detectors are stored beside it, each under its name."""

    flagger: Flagger
    g: Temporal | None
    alarms: Alarms
    neighbourhood: Neighbourhood | None
    standing: Assessment
    pitch_shift_deg: float


@dataclass(frozen=True)
class Mark:
    """Where a checkpoint stands, and what a fit or a command changed there."""

    number: int
    start: int  # it holds for the windows from here on
    analysed_until: int  # the start of the last window that it has seen
    new_model: bool = False
    changed_fields: dict[str, list[str]] = field(default_factory=dict)  # by detector


@dataclass
class Checkpoints:
    key: str
    marks: list[Mark] = field(default_factory=list)

    def add(
        self, store: StateStore, turbine: Turbine, start: int, old_model: ExpectedPower | None, old: dict[str, Detector]
    ) -> None:
        """`old_model` and the `old` detectors are the turbine's from before the fit or the command."""
        last = self.marks[-1] if self.marks else Mark(-1, NEVER, NEVER)
        now = turbine.detectors
        changed = {name: _changed_fields(was, now[name]) for name, was in old.items() if was is not now[name]}
        mark = Mark(last.number + 1, max(start, last.start), NEVER, turbine.model is not old_model, changed)
        if mark.new_model and old_model:
            store.save(f"{self.key}/{mark.number}/old_model", old_model)
        self.marks.append(mark)
        self.write(store, turbine, mark)

    def write(self, store: StateStore, turbine: Turbine, mark: Mark) -> None:
        state = turbine.state
        alarms = state.alarms.without(FINAL_RULES)
        checkpoint = Checkpoint(
            state.flagger, state.g, alarms, state.neighbourhood, state.standing, state.pitch_shift_deg
        )
        store.save(f"{self.key}/{mark.number}", checkpoint)
        for name, detector in quick_detectors(turbine).items():
            store.save(f"{self.key}/{mark.number}/{name}", detector)
        self.marks[self.marks.index(mark)] = replace(mark, analysed_until=turbine.analysed_until)

    def read(self, store: StateStore, mark: Mark) -> tuple[Checkpoint, dict[str, Detector]]:
        checkpoint = store.load(f"{self.key}/{mark.number}", Checkpoint)
        assert checkpoint
        quick = [kind for kind in DETECTORS if not kind.final_rules]
        detectors = {kind.name: store.load(f"{self.key}/{mark.number}/{kind.name}", kind) or kind() for kind in quick}
        return checkpoint, detectors

    def model_at(self, store: StateStore, mark: Mark, present: ExpectedPower | None) -> ExpectedPower | None:
        for later in self.marks:
            if later.number > mark.number and later.new_model:
                return store.load(f"{self.key}/{later.number}/old_model", ExpectedPower)
        return present

    def since(self, time: int) -> list[Mark]:
        """The last mark that has seen nothing of `time` or later, or else the oldest; and all that follow it."""
        before = [row for row, mark in enumerate(self.marks) if mark.start <= time and mark.analysed_until < time]
        return self.marks[max(before, default=0) :]

    def keep_only(self, store: StateStore, kept: list[Mark]) -> None:
        for mark in self.marks:
            if mark not in kept:
                store.delete(f"{self.key}/{mark.number}")
                for part in ("old_model", *(kind.name for kind in DETECTORS)):
                    store.delete(f"{self.key}/{mark.number}/{part}")
        self.marks = kept


def quick_detectors(turbine: Turbine) -> dict[str, Detector]:
    """Those that go through corrected days again."""
    return {name: detector for name, detector in turbine.detectors.items() if not detector.final_rules}


def _changed_fields(before: Detector, after: Detector) -> list[str]:
    names = [one.name for one in fields(before)]  # type: ignore[arg-type]
    return [name for name in names if not same_state(getattr(before, name), getattr(after, name))]
