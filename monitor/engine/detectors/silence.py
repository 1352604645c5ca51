"""A turbine that sends nothing. The farm's clock notices it."""

from dataclasses import dataclass

from monitor.engine.alarms.findings import Began, Ended
from monitor.engine.detectors.contract import Detector, Report
from monitor.engine.windows.farm_clock import Silence
from monitor.records import MINUTE_MS, Kind


@dataclass
class NoData(Detector):
    name = "silence"
    final_rules = frozenset({name})  # the link was down, whatever it brings later

    def notice_silence(self, silence: Silence) -> Report:
        if silence.ended:
            return Report([Ended(fired_by=self.name, time=silence.time, summary="is sending data again")])
        began = Began(
            kind=Kind.NO_DATA,
            fired_by=self.name,
            time=silence.time,
            onset=silence.since,
            summary="has sent no wind and power",
            advice="Check the SCADA link and the gateway.",
            cause="link",
            evidence=f"No window has had both for {(silence.time - silence.since) / MINUTE_MS:,.0f} minutes.",
        )
        return Report([began])
