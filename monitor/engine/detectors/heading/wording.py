"""A heading's step in words."""

from collections.abc import Sequence
from dataclasses import replace

from monitor.engine.alarms.findings import Began
from monitor.engine.alarms.wording import YAW_ADVICE
from monitor.engine.detectors.heading.power import PowerChange
from monitor.engine.heading.record import Step, total_deg
from monitor.records import UNKNOWN_CAUSE, Z90, Kind, iso

FIRED_BY = "heading_step"

_ADVICE = {
    "yaw": YAW_ADVICE,
    "north_reference": "Most likely its north reference has moved. That costs nothing. Look for work on the yaw "
    "encoder or the vane at that date. This notice clears by itself.",
    "vane": "Look for work on the vane, or a new yaw offset in the controller, at that date. "
    "This notice clears by itself.",
    UNKNOWN_CAUSE: "Look for work on their yaw encoders and vanes at that date. This notice clears by itself.",
}


def began(shift: Step, power: PowerChange | None, time: int, *, fell: bool) -> Began:
    """`shift` is all that the heading has done since it left its old level."""
    size = f"{shift.size_deg:+.0f}°"
    if shift.of_vane:
        cause, summary = "vane", f"has had a step of {size} in its vane's angle"
    elif shift.is_own:
        cause, summary = "north_reference", f"has had a step of {size} in its heading against its neighbours'"
    else:
        cause, summary = UNKNOWN_CAUSE, f"and its neighbours have had their headings move {size} against each other"
    cause = "yaw" if fell else cause
    evidence = [f"Its power {power_in_words(power, fell=fell)}."]
    if not shift.is_own:
        evidence.insert(0, "It cannot be told from the headings which turbine has moved.")
    if shift.is_corrected:
        evidence.append("Its wind direction moved too, and is corrected for its models.")
    return Began(
        kind=Kind.HEADING_SHIFT,
        fired_by=FIRED_BY,
        time=time,
        onset=shift.since,
        summary=summary,
        cause=cause,
        evidence=" ".join(evidence),
        advice=_ADVICE[cause],
        shift_deg=round(shift.size_deg, 1),
    )


def moved_again(news: Began, run: Sequence[Step]) -> Began:
    """The standing alarm, once there is more to tell. `run` has all its steps."""
    in_all = f"After {len(run)} steps from {iso(run[0].since)[:10]} on, it is {total_deg(run):+.0f}° from where it was."
    return replace(news, evidence=f"{in_all} {news.evidence}", revises=True)


def power_in_words(power: PowerChange | None, *, fell: bool) -> str:
    """To follow "its power"."""
    figure = f" ({100 * power.share:+.1f} ± {100 * Z90 * power.error:.1f}% at part load)" if power else ""
    if fell:
        return f"fell with it{figure}"
    if power and power.share < -Z90 * power.error:
        return f"reads lower{figure}, but no loss from the step is confirmed"
    return f"shows no clear fall{figure}" if power else "cannot be compared across the step"
