"""A turbine as it stands now, copied out of the engine for metrics, pages and health messages."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from monitor.config import Config
from monitor.engine.actions import cost_now
from monitor.engine.alarms.shared import Affected, SharedEvent, affected_by, standing_events
from monitor.engine.baseline.reference import Reference, basis
from monitor.engine.detectors.curtailment import Curtailment
from monitor.engine.detectors.underperformance.detector import Underperformance
from monitor.engine.farm_heat.status import ComponentStatus, components_of
from monitor.engine.heading.record import Heading
from monitor.engine.turbine import Turbine
from monitor.engine.watch import Watch, watch_of
from monitor.models import LogNormal
from monitor.records import (
    DAY_MS,
    FLAG_NAMES,
    NEVER,
    WINDOW_RESULTS,
    Z90,
    Alarm,
    ChartPoint,
    Cost,
    Floats,
    Kind,
    Windows,
    iso,
)


@dataclass(frozen=True)
class Curves:
    """The baseline's power curve, and the present one with the weather and the slow drift taken out."""

    reference: Reference
    relative: LogNormal

    def at(self, wind: Floats) -> dict[str, tuple[Floats, Floats]]:
        """For `reference` and `current`: the mean and standard deviation in kW."""
        z = self.reference.rated_kw * basis(self.reference.first_knot_ms)(wind)
        posterior = self.reference.posterior
        return {"reference": posterior.curve(z), "current": self.relative.curve(z * posterior.mean())}

    def public(self) -> dict[str, list[float]]:
        wind = np.arange(2, 20.1, 0.5)
        columns = {"wind_speed_ms": wind}
        for name, (mean, sd) in self.at(wind).items():
            columns |= {f"{name}_kw": mean, f"{name}_low_kw": mean - Z90 * sd, f"{name}_high_kw": mean + Z90 * sd}
        return {
            name: np.where(values < 10, values.round(3), values.round(1)).tolist() for name, values in columns.items()
        }


@dataclass(frozen=True)
class TurbineStatus:
    name: str
    last_seen: int | None
    window: dict[str, float]  # the latest closed window, without its missing values
    baseline: str
    baseline_days: int
    baseline_windows: int
    baseline_problem: str
    chart: ChartPoint | None
    alarms: tuple[Alarm, ...]
    lost_kwh: dict[str, float]
    curves: Curves | None
    ongoing: Cost | None  # of an underperformance alarm so far
    visible_loss_pct: float | None = None  # the smallest loss that its charts look for
    has_neighbours: bool = False
    anemometer_doubted: bool = False
    pitch_shift_deg: float = 0.0
    lost_counters_kwh: dict[str, float] = field(default_factory=dict)
    watch: Watch = field(default_factory=Watch)
    costs: dict[Kind, Cost] = field(default_factory=dict)  # of standing alarms so far, where their detectors know
    curtailed: Affected | None = None  # while it is held back by order, or with the farm
    heading: Heading | None = None
    daily_angles: Windows = field(default_factory=Windows)  # its heading's and its vane's, a row a day
    expected: bool = False  # the config or imported history names it
    components: tuple[ComponentStatus, ...] = ()  # the watched temperatures

    def cost_now(self, alarm: Alarm) -> Cost:
        """The one figure to show for an alarm: what it has cost so far if it stands, and otherwise its event's."""
        stands = alarm.state == "raised" and any(alarm.id == standing.id for standing in self.alarms)
        return self.costs.get(alarm.kind, alarm.cost) if stands else alarm.cost

    def affected(self) -> list[Affected]:
        """What it may share with other turbines."""
        own = [one for alarm in self.alarms for one in affected_by(alarm, self.cost_now(alarm).lost_kwh)]
        if self.curtailed and not self.silent and all(one.kind != self.curtailed.kind for one in own):
            own.append(self.curtailed)
        return own

    @property
    def state(self) -> str:
        """`alarm`, `learning`, `unwatched` or `ok`."""
        if self.alarms:
            return "alarm"
        if self.baseline == "learning":
            return "learning"
        return "ok" if self.watch.watched else "unwatched"

    @property
    def silent(self) -> bool:
        return any(alarm.kind == Kind.NO_DATA for alarm in self.alarms)

    @property
    def fault_kwh(self) -> float:
        """Lost to faults: not to curtailment or maintenance, which were chosen."""
        return sum(kwh for cause, kwh in self.lost_kwh.items() if cause in list(Kind))

    def public(self) -> dict[str, Any]:
        """As it appears on the health topic and in the JSON API."""
        window: dict[str, Any] = {name: round(value, 3) for name, value in self.window.items()}
        if window:
            window |= {"time": iso(window["time"]), "flag": FLAG_NAMES[int(window["flag"])]}
        chart = ("klf", "threshold", "performance_ratio", "ratio_low", "ratio_high")
        return {
            "turbine": self.name,
            "state": self.state,
            "last_seen": None if self.last_seen is None else iso(self.last_seen),
            "baseline": self.baseline,
            "alarms": [str(alarm.kind) for alarm in self.alarms],
            **{name: getattr(self.chart, name, None) for name in chart},
            "visible_loss_pct": self.visible_loss_pct,
            "anemometer_doubted": self.anemometer_doubted,
            "pitch_shift_deg": self.pitch_shift_deg,
            "lost_kwh": {cause: round(kwh) for cause, kwh in self.lost_kwh.items()},
            "window": window or None,
            **self.watch.public(),
            "components": {one.name: one.public() for one in self.components},
            "alarm_costs": {str(alarm.kind): {"id": alarm.id, **vars(self.cost_now(alarm))} for alarm in self.alarms},
        }


def status_of(turbine: Turbine) -> TurbineStatus:
    state = turbine.state
    baseline = state.baseline
    performance = turbine.detector(Underperformance)
    visible_loss = performance.visible_loss()
    window = {
        name: float(value) for name in ("time", *WINDOW_RESULTS, *state.latest.watched) for value in state.latest[name]
    }
    learning = baseline.state == "learning"
    return TurbineStatus(
        name=turbine.name,
        last_seen=None if state.windower.watermark == NEVER else state.windower.watermark,
        window={name: value for name, value in window.items() if np.isfinite(value)},
        baseline="mast" if turbine.is_mast else baseline.state,
        baseline_days=len(baseline.history.days) if learning else baseline.trained_days,
        baseline_windows=baseline.windows if learning else baseline.trained_windows,
        baseline_problem=baseline.problem,
        chart=performance.latest,
        alarms=tuple(state.alarms.active.values()),
        ongoing=performance.ongoing_cost(),
        visible_loss_pct=visible_loss and round(100 * visible_loss, 1),
        has_neighbours=state.neighbourhood is not None,
        anemometer_doubted=not performance.anemometer.trusted,
        pitch_shift_deg=round(state.pitch_shift_deg, 1) + 0.0,
        lost_kwh=dict(state.lost.kwh),
        lost_counters_kwh=state.lost.counters_kwh(),
        curves=Curves(turbine.model.reference, performance.shown_chart().curve) if turbine.model else None,
        watch=watch_of(turbine),
        costs={kind: cost_now(turbine, alarm) for kind, alarm in state.alarms.active.items()},
        expected=bool(baseline.vouched_until) or turbine.name in turbine.context().config.turbines,
        curtailed=_curtailed(turbine),
        heading=state.heading.latest,
        daily_angles=state.heading.shown,
        components=components_of(turbine),
    )


def _curtailed(turbine: Turbine) -> Affected | None:
    spell = turbine.detector(Curtailment).spell
    if not spell.raised:
        return None
    known_at = turbine.analysed_until + turbine.context().config.window.ms
    return Affected("curtailment", turbine.name, spell.onset, known_at, spell.cost().lost_kwh)


def shared_events(
    statuses: Sequence[TurbineStatus], config: Config, before: Sequence[SharedEvent] = ()
) -> list[SharedEvent]:
    """What many of these turbines share now. Events that stood `before` keep their ids."""
    # A name that never sent anything is no part of the farm: its silence is a mismatch, and no dead link.
    turbines = [status for status in statuses if status.baseline != "mast" and status.last_seen is not None]
    affected = [one for status in turbines for one in status.affected()]
    return standing_events(affected, len(turbines), config, before)


def baseline_of(turbine: Turbine) -> dict[str, Any]:
    """What `baseline show` prints."""
    baseline = turbine.state.baseline
    status = status_of(turbine)
    model = turbine.model
    performance = turbine.detector(Underperformance)
    limits = performance.calibration.limits if performance.calibration else {}
    return {
        "turbine": turbine.name,
        "state": baseline.state,
        "first_day": iso(min(baseline.history.days) * DAY_MS)[:10] if baseline.history.days else None,
        "fitted": None if baseline.fitted_day is None else iso(baseline.fitted_day * DAY_MS)[:10],
        "days": status.baseline_days,
        "windows": status.baseline_windows,
        "inputs": ["wind_speed_ms", *model.weather.signals] if model else [],
        "drift_pct": round(100 * performance.drifts.own.level, 1) if model else None,
        "visible_loss_pct": status.visible_loss_pct,
        "charts": {
            name: {"loss_pct": round(100 * one.loss, 1), "threshold": round(one.threshold, 3)}
            for name, one in limits.items()
        },
        "excluded": [
            {"from": iso(period.start), "to": iso(period.end), "reason": period.reason}
            for period in baseline.exclusions + baseline.faults
        ],
        "problem": baseline.problem,
    }
