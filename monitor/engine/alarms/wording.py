"""An alarm in words."""

from monitor.engine.alarms.findings import Began, Ended
from monitor.records import Alarm, Cost, amount_text, iso

# For a step in heading, and for the loss that comes with it.
YAW_ADVICE = "Most likely it has turned away from the wind. Check the vane's mount and the controller's yaw offset."


def raising(turbine: str, began: Began) -> str:
    what = f"{turbine} {began.summary} since {_minute(began.onset)}{_lost(began.cost)}."
    return " ".join(part for part in (what, began.evidence, began.advice) if part)


def clearing(turbine: str, onset: int, ended: Ended) -> str:
    return f"{turbine} {ended.summary}; this began about {_minute(onset)}{_lost(ended.cost)}."


def changes(was: Alarm, now: Alarm) -> str:
    """How a published event was wrong. It is empty if it was right."""
    lost_kwh = was.cost.lost_kwh or 0
    differences = {
        "it had been cleared": was.state != now.state,
        f"its onset was given as {_minute(was.onset)}": was.onset != now.onset,
        f"its loss was given as {amount_text(lost_kwh)} kWh": (
            was.state == now.state and lost_kwh != (now.cost.lost_kwh or 0)
        ),
        f"its cause was given as {was.cause}": was.cause != now.cause,
    }
    return "; ".join(words for words, differs in differences.items() if differs)


def _minute(time: int) -> str:
    return iso(time)[:16].replace("T", " ") + " UTC"


def _lost(cost: Cost) -> str:
    return f", with {amount_text(cost.lost_kwh)} kWh lost" if cost.lost_kwh and cost.lost_kwh > 0 else ""
