"""What points to the cause of a loss, and what to do about it."""

from typing import NamedTuple

from monitor.engine.alarms.findings import Began
from monitor.engine.alarms.wording import YAW_ADVICE
from monitor.engine.detectors.contract import Context
from monitor.engine.detectors.underperformance.episode import Episode
from monitor.engine.detectors.underperformance.noise import Noise
from monitor.engine.detectors.underperformance.totals import Totals
from monitor.records import UNKNOWN_CAUSE, Z90, Kind, iso

# Physics: the loss grows as the square of the pitch error, and under this it is too small to be the cause of any.
PITCH_FAULT_DEG = 1.25

_ADVICE = {
    "pitch": "Check the blades' zero marks, the pitch encoders and recent parameter changes.",
    "yaw": YAW_ADVICE,
    "farm_wide": "Look for what the turbines share: dirty blades, a software change, an unreported limit.",
    UNKNOWN_CAUSE: "Check yaw alignment, the blades, and recent parameter changes.",
}


class Diagnosis(NamedTuple):
    cause: str
    evidence: str


def diagnose(totals: Totals, view: str, noise: dict[str, Noise], context: Context) -> Diagnosis:
    """`totals` are since the loss began, and `view` is that in which it is followed."""
    witnesses = _witnesses(totals, noise)
    pitch_shift_deg, shift = context.pitch_shift_deg, context.heading_shift
    if abs(pitch_shift_deg) >= PITCH_FAULT_DEG:
        return Diagnosis("pitch", f"Its working pitch has moved by {pitch_shift_deg:+.1f}°. {witnesses}")
    # A loss that the neighbours share is not of one turbine's yaw. A lone turbine has no other view.
    is_shared = view == "solo" and bool(totals.levels["power"].amount)
    if shift and shift.goes_with(totals.start) and not is_shared:
        what = "vane's angle" if shift.of_vane else "heading against its neighbours'"
        return Diagnosis("yaw", f"Its {what} moved by {shift.size_deg:+.0f}° on {iso(shift.since)[:10]}. {witnesses}")
    if view == "solo":
        return Diagnosis("farm_wide", f"Its neighbours have lost about as much. {witnesses}")
    return Diagnosis(UNKNOWN_CAUSE, witnesses)


def began(episode: Episode, evidence: str, time: int, noise: Noise) -> Began:
    cost = episode.cost(noise)
    return Began(
        kind=Kind.UNDERPERFORMANCE,
        fired_by=episode.fired_by,
        time=time,
        onset=episode.totals.start,
        summary=(
            f"has made {cost.loss_pct}% less power than it should ({cost.loss_low_pct} to {cost.loss_high_pct}%), "
            f"at {cost.wind_low_ms:g} to {cost.wind_high_ms:g} m/s,"
        ),
        cause=episode.cause,
        evidence=evidence,
        advice=_ADVICE[episode.cause],
        cost=cost,
    )


def _witnesses(totals: Totals, noise: dict[str, Noise]) -> str:
    def figure(view: str) -> str:
        level = totals.levels[view]
        return f"{-100 * level.loss:+.1f} ± {100 * Z90 * noise[view].error(level.amount):.1f}%"

    if not totals.levels["power"].amount:
        return f"Its power is {figure('solo')} by its own anemometer, which no neighbour is there to check."
    if not totals.levels["solo"].amount:
        return f"Its power is {figure('power')} by its neighbours' power; its own anemometer is in doubt."
    return f"Its power is {figure('solo')} by its own anemometer, and {figure('power')} by its neighbours' power."
