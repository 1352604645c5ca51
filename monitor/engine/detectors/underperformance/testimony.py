"""What each witness says of a loss, in an operator's words."""

from typing import NamedTuple

from monitor.engine.detectors.underperformance.noise import Noise
from monitor.engine.detectors.underperformance.totals import Totals
from monitor.records import Z90

_WITNESSES = {
    "solo": ("Its own anemometer", "Its anemometer is in doubt, so it was not asked."),
    "own": ("Its anemometer, less what the neighbours' show too", "This needs its anemometer and a neighbour."),
    "power": ("Its neighbours' power", "No neighbour was there to compare it with."),
}


class Witness(NamedTuple):
    name: str
    says: str
    loss_pct: float | None  # None if it could say nothing
    supports: bool  # its 90% interval lies wholly on the side of a loss


def witnesses(totals: Totals, noise: dict[str, Noise]) -> list[Witness]:
    """`totals` are since the loss began."""
    heard = []
    for view, (name, why_silent) in _WITNESSES.items():
        level = totals.levels[view]
        if not level.amount:
            heard.append(Witness(name, why_silent, None, supports=False))
            continue
        loss_pct = 100 * level.loss
        margin_pct = 100 * Z90 * noise[view].error(level.amount)
        side = "less" if loss_pct > 0 else "more"
        says = f"The turbine makes {abs(loss_pct):.1f}% {side} than it should, give or take {margin_pct:.1f}."
        heard.append(Witness(name, says, round(loss_pct, 1), supports=bool(loss_pct > margin_pct)))
    return heard
