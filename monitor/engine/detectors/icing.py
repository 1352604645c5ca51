"""Ice on the blades: far too little power, in freezing air."""

from dataclasses import dataclass, field

import numpy as np

from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.engine.detectors.latch import Latch, Rule
from monitor.engine.detectors.power import deficit, due_kw
from monitor.engine.windows.flags import ICING_BELOW_C
from monitor.records import Cost, Flag, Kind, Windows, amount_text

# Physics: ice does not last in air this warm.
_THAWED_ABOVE_C = 5.0
# The rest are tuning. An iced window is short by this many healthy scatters, and makes under this share of its due.
_ICED_DEFICIT, _ICED_RATIO = 3.0, 0.75
# A window shows clean blades if it is short by less than this, in wind that would have shown an iced deficit.
_CLEAN_DEFICIT = 1.5
_RULE = Rule(
    kind=Kind.ICING,
    fired_by="cold_deficit",
    summary="has been far short of its power in freezing air",
    advice="Check the blades for ice before anyone goes near.",
    ended="looks free of ice",
    raise_minutes=180,
    clear_minutes=240,
    cause="ice",
)


@dataclass
class Icing(Detector):
    name = "icing"

    latch: Latch = field(default_factory=Latch)

    def inspect(self, windows: Windows, context: Context) -> Report:
        due, short = due_kw(windows, context), deficit(windows, context)
        producing = windows.flagged(Flag.OK)
        cold = windows["temperature_c"] < ICING_BELOW_C
        far_short = (short > _ICED_DEFICIT) & (windows["power_kw"] < _ICED_RATIO * due)
        iced = windows.flagged(Flag.ICING) | (producing & cold & far_short)

        back_on_curve = (short < _CLEAN_DEFICIT) & (due > _ICED_DEFICIT * windows["scatter_kw"])
        no_model = np.isnan(due)
        thawed = (producing & (back_on_curve | no_model)) | (windows["temperature_c"] > _THAWED_ABOVE_C)

        def explain(row: int) -> dict[str, str]:
            made = f"{amount_text(windows['power_kw'][row])} kW in {windows['wind_speed_ms'][row]:.1f} m/s"
            if windows["flag"][row] == Flag.ICING:
                return {"evidence": f"Its status reports ice, and it made {made}."}
            air = f"{windows['temperature_c'][row]:.1f} °C"
            return {"evidence": f"At {air} it made {made}, where {amount_text(due[row])} kW was expected."}

        findings, standing = self.latch.follow(windows, iced, thawed, _RULE, context.config, explain)
        still_iced = standing & cold & windows.flagged(Flag.OK, Flag.STOPPED)
        return Report(findings, np.where(iced | still_iced, int(Flag.ICING), windows["flag"]))

    def ongoing_costs(self) -> dict[str, Cost]:
        return self.latch.ongoing_costs(_RULE.fired_by)

    def forget(self, time: int, reason: str) -> Report:
        return Report(self.latch.release(_RULE, time, reason))
