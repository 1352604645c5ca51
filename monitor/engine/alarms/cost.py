"""What faults cost: one alarm's figures, and a turbine's lost energy by cause."""

from dataclasses import dataclass, field

import numpy as np

from monitor.records import Z90, Cost, Flag, Floats, Windows, rounded_amount

# A window with one of these flags loses what it falls short of its expected power.
_CAUSES = {
    "stopped": Flag.STOPPED,
    "derating": Flag.DERATED,
    "icing": Flag.ICING,
    "curtailment": Flag.CURTAILED,
    "maintenance": Flag.MAINTENANCE,
}


def estimated_cost(loss: float, sd: float, lost_kwh: float, wind_ms: tuple[float, float]) -> Cost:
    """`loss` and its standard deviation `sd` are fractions of the expected energy."""
    return Cost(
        loss_pct=round(100 * float(loss), 1),
        loss_low_pct=round(100 * float(loss - Z90 * sd), 1),
        loss_high_pct=round(100 * float(min(loss + Z90 * sd, 1.0)), 1),
        lost_kwh=rounded_amount(lost_kwh),
        wind_low_ms=round(float(wind_ms[0]), 1),
        wind_high_ms=round(float(wind_ms[1]), 1),
    )


@dataclass
class LostEnergy:
    """By cause, since the first model."""

    kwh: dict[str, float] = field(default_factory=lambda: dict.fromkeys(("underperformance", *_CAUSES), 0.0))
    highest_kwh: dict[str, float] = field(default_factory=dict)  # where a correction has taken some back

    def book(self, cause: str, kwh: float) -> None:
        booked = self.kwh.get(cause, 0.0)
        if kwh < 0:
            self.highest_kwh[cause] = max(booked, self.highest_kwh.get(cause, 0.0))
        self.kwh[cause] = max(booked + kwh, 0.0)

    def take_back(self, cause: str, kwh: float) -> None:
        """Of an alarm that was false. A kind of alarm that loses no energy has none to take."""
        if cause in self.kwh:
            self.book(cause, -kwh)

    def counters_kwh(self) -> dict[str, float]:
        """A counter must never fall, so after a correction it rests until the books have caught up."""
        return {cause: max(kwh, self.highest_kwh.get(cause, 0.0)) for cause, kwh in self.kwh.items()}

    def book_flagged(self, windows: Windows, window_hours: float, instead_of: Windows | None = None) -> None:
        """Book the shortfall of each window whose flag names a cause, and take back that of those that they replace."""
        by_flag = _shortfall_by_flag_kwh(windows, window_hours)
        if instead_of:
            by_flag = by_flag - _shortfall_by_flag_kwh(instead_of, window_hours)
        for cause, flag in _CAUSES.items():
            self.book(cause, float(by_flag[flag]))


def _shortfall_by_flag_kwh(windows: Windows, window_hours: float) -> Floats:
    shortfall_kw = np.fmax(windows["expected_power_kw"] - np.maximum(windows["power_kw"], 0), 0)
    return np.bincount(windows["flag"], shortfall_kw * window_hours, len(Flag)).astype(float)
