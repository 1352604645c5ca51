"""What a detector says. `fired_by` names the rule; a rule has at most one fault open on a turbine."""

from dataclasses import dataclass, field

from monitor.records import UNKNOWN_CAUSE, Cost, Kind


@dataclass(frozen=True, kw_only=True)
class Began:
    """A fault was found at `time`. It reads "T07 <summary> since <onset>. <evidence> <advice>".

    `cause` is a short word that programs can rely on, and `evidence` says in a sentence or two what points to it.
    """

    kind: Kind
    fired_by: str
    time: int
    onset: int
    summary: str
    advice: str
    cause: str = UNKNOWN_CAUSE
    evidence: str = ""
    component: str = ""
    shift_deg: float | None = None
    rise_k: float | None = None
    cost: Cost = field(default_factory=Cost)
    # If its kind of alarm stands already, publish that again in these words. For news, such as a cause found later.
    revises: bool = False


@dataclass(frozen=True, kw_only=True)
class Ended:
    """The rule's fault, if it has one, was over at `time`. It reads "T07 <summary>; this began about <onset>"."""

    fired_by: str
    time: int
    summary: str
    cost: Cost = field(default_factory=Cost)


Finding = Began | Ended
