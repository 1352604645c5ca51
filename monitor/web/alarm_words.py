"""An alarm in an operator's words, free of the figures that held only when it was raised."""

import re
from dataclasses import dataclass

from monitor.records import UNKNOWN_CAUSE, Alarm, Cost, Kind

_CAUSES = {
    UNKNOWN_CAUSE: "not known",
    "pitch": "the blades' pitch",
    "yaw": "it has turned away from the wind",
    "north_reference": "its north reference has moved",
    "vane": "the wind vane, or its offset",
    "farm_wide": "something that the turbines share",
    "anemometer": "the anemometer",
    "power_meter": "the power meter",
    "power_limit": "a limit on its power",
    "rated_power": "a lowered rated power",
    "held_back": "its controller holds it back",
    "farm_stop": "a stop of the whole farm",
    "controller": "its controller has stopped it",
    "ice": "ice on the blades",
    "habit": "a change in its daily habit",
    "temperature": "more friction or less cooling",
    "link": "the data link",
    "units": "a change of units",
}
# A raising reads "T1 <summary> since <time>[, with <cost>]. <evidence> <advice>".
_RAISING = re.compile(r"(?P<what>.*?) since \d{4}-\d\d-\d\d \d\d:\d\d[^.]*\.(?P<rest>.*)", re.DOTALL)


@dataclass(frozen=True)
class Told:
    """An alarm as a page tells it. `cost` is the current one."""

    alarm: Alarm
    cost: Cost
    headline: str
    cause: str
    advice: str


def told(raised: Alarm, cost: Cost) -> Told:
    """`raised` is the alarm's raising, whose message holds the summary and the advice."""
    parts = _RAISING.fullmatch(raised.message)
    headline = parts["what"] if parts else f"{raised.turbine}: {raised.kind.replace('_', ' ')}"
    if raised.kind == Kind.UNDERPERFORMANCE:
        headline = f"{raised.turbine} has made less power than it should"
    advice = parts["rest"].replace(raised.evidence, "", 1).strip() if parts else raised.message
    cause = _CAUSES.get(raised.cause, raised.cause.replace("_", " "))
    # A page states the cause on a line of its own.
    return Told(raised, cost, headline, cause, advice.removeprefix(f"Most likely {cause}. "))
