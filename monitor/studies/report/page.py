"""The report as one HTML file."""

from typing import Any

from monitor.render.html import render
from monitor.studies.report.causes import LOSSES
from monitor.studies.report.charts import ticks, waterfall
from monitor.studies.report.month import Month
from monitor.studies.report.notes import listed
from monitor.studies.report.ranking import BEHIND_PCT

CAUSES = [*(cause.key for cause in LOSSES), "other"]
# Below this potential for a turbine, a tenth of a MWh is too coarse.
_SMALL_KWH = 20_000


def month_page(summary: dict[str, Any], links: dict[str, str] | None = None) -> str:
    """`links` are the daemon's, by their text. A file has none."""
    total, turbines = summary["total"], summary["turbines"]
    small = max(one["potential_kwh"] or 0 for one in turbines.values()) < _SMALL_KWH

    def energy(kwh: float | None) -> str:
        return "unknown" if kwh is None else f"{kwh:,.0f}" if small else f"{round(kwh / 1_000, 1) + 0.0:,.1f}"

    bars, origin_kwh = waterfall(total, CAUSES)
    return render(
        "month.html",
        report=summary,
        title=Month.parse(summary["month"], summary["timezone"]).title,
        links=links or {},
        causes=CAUSES,
        energy=energy,
        unit="kWh" if small else "MWh",
        lost_kwh=named_losses_kwh(total),
        bars=bars,
        origin_kwh=origin_kwh,
        ranked=sorted(turbines.items(), key=lambda item: item[1]["neighbours"]["rank"] or len(turbines) + 1),
        behind_pct=BEHIND_PCT,
        power_ticks=_power_ticks(summary),
        listed=listed,
    )


def named_losses_kwh(account: dict[str, Any]) -> int | None:
    """All losses but `other`. None if not even the stops are known."""
    named = {cause: kwh for cause, kwh in account["lost_kwh"].items() if cause != "other"}
    return sum(named.values()) if "stopped" in named or any(named.values()) else None


def _power_ticks(summary: dict[str, Any]) -> list[float]:
    if not summary["warranted_curve"]:
        return []
    curves = [one["warranted"] for one in summary["turbines"].values() if one["warranted"]["applies"]]
    return ticks(0, max(kw for curve in (summary["warranted_curve"], *curves) for kw in curve["power_kw"]))
