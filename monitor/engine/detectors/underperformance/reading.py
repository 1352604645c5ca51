"""What is read from one segment: its views, its totals, and the drift that it leaves."""

from typing import NamedTuple

import numpy as np

from monitor.config import Config
from monitor.engine.baseline.reference import Reference
from monitor.engine.detectors.underperformance.anemometer import AnemometerWatch
from monitor.engine.detectors.underperformance.calibration import Calibration
from monitor.engine.detectors.underperformance.segments import Segments
from monitor.engine.detectors.underperformance.totals import Level, Totals, by_wind
from monitor.engine.detectors.underperformance.views import Drifts, View, hear_witnesses, peer_lost_kw, peer_view
from monitor.records import Windows


class Reading(NamedTuple):
    views: dict[str, View]
    totals: Totals
    drifts: Drifts  # once they have learned from the segment


def read_segment(
    segment: Windows,
    reference: Reference,
    calibration: Calibration,
    drifts: Drifts,
    anemometer: AnemometerWatch,
    config: Config,
) -> Reading:
    """Every view of a segment. While the anemometer is doubted, `solo` is empty and only `power` drifts."""
    trust = calibration.trust
    witnesses = hear_witnesses(Segments(segment, len(segment)), reference, drifts, trust, anemometer.offset)
    solo, own, power = (seen.view.map(np.ndarray.ravel) for seen in (witnesses.solo, witnesses.own, witnesses.power))
    peer = peer_view(own, power, trust, anemometer_trusted=anemometer.trusted)
    lost_kw = peer_lost_kw(witnesses, trust, anemometer_trusted=anemometer.trusted)[0]
    solo_lost_kw = witnesses.solo.lost_kw[0]
    learned = witnesses.drifts()
    if not anemometer.trusted:
        solo, solo_lost_kw = View(*np.zeros((4, 0))), np.zeros(len(segment))
        learned = Drifts(drifts.solo, drifts.own, learned.power)

    peer_creep, solo_creep = creeping_losses(drifts, calibration)
    views = {
        "peer": peer.less(peer_creep),
        "solo": solo.less(solo_creep),
        "own": own,
        "power": power,
    }
    levels = {name: Level.of(view, calibration.noise.get(name)) for name, view in views.items()}
    if not (levels["power"].amount and anemometer.trusted):  # the two witnesses are compared only where both were heard
        levels["own"] = Level()
    levels["left"] = Level(levels["own"].amount, levels["own"].amount * float(witnesses.left[0]))
    hours, expected_kw = config.window.hours, segment["expected_power_kw"]
    totals = Totals(
        start=int(segment["time"].min()),
        segments=1,
        levels=levels,
        expected_kwh=by_wind(segment, hours * expected_kw),
        lost_kwh={
            "peer": by_wind(segment, hours * (lost_kw + peer_creep * expected_kw)),
            "solo": by_wind(segment, hours * (solo_lost_kw + solo_creep * expected_kw)),
        },
    )
    return Reading(views, totals, learned)


def creeping_losses(drifts: Drifts, calibration: Calibration) -> tuple[float, float]:
    """How far the drift has sunk beyond what is forgiven, in the `peer` view and in the `solo` view.

    Sinking against the neighbours alone is no loss, as they may have risen. What only the anemometer shows is its own.
    """
    anemometers_part = calibration.trust.power_weight * (drifts.own.level - drifts.power.level)
    against_neighbours = drifts.own.level - anemometers_part
    against_own_past = drifts.solo.level - anemometers_part
    peer = -max(against_neighbours, against_own_past) - calibration.forgiven_drift("peer")
    solo = -against_own_past - calibration.forgiven_drift("solo")
    return max(peer, 0.0), max(solo, 0.0)
