"""One turbine's state, and its share of each stage of the engine."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from monitor.config import Config
from monitor.engine.alarms.cost import LostEnergy
from monitor.engine.alarms.findings import Ended, Finding
from monitor.engine.alarms.life_cycle import Alarms
from monitor.engine.baseline.expected import Expectation, ExpectedPower
from monitor.engine.baseline.history import HISTORY_READS, History, for_history
from monitor.engine.baseline.operating import pitch_shift_after
from monitor.engine.baseline.schedule import Baseline
from monitor.engine.detectors import DETECTORS, that_have
from monitor.engine.detectors.contract import NO_CONCERN, Assessment, Context, Detector, Report
from monitor.engine.heading.record import HeadingRecord
from monitor.engine.heat.keeper import Heat
from monitor.engine.neighbours.neighbourhood import Neighbourhood
from monitor.engine.state import StateStore
from monitor.engine.windows.air import with_dry_air
from monitor.engine.windows.flags import Flagged, Flagger, in_good_wind, without_stuck
from monitor.engine.windows.windower import Windower
from monitor.models.tempgp.temporal import Temporal
from monitor.records import DAY_MS, NEVER, Cost, Flag, Floats, Ints, Mask, Windows

SomeDetector = TypeVar("SomeDetector", bound=Detector)


class OperatingState(NamedTuple):
    flag: Ints  # `derated` where the turbine is held back; a detector says later whether the farm was
    pitch_offset_deg: Floats  # at part load, from the baseline's working pitch


class Readings(NamedTuple):
    temporal_residual_kw: Floats  # what tempGP's g foresaw of the residual
    # What the neighbours go by, with the turbine's own slow drift taken out. NaN where it is no guide to them.
    guide_power: Floats  # as a share of rated power
    guide_residual: Floats
    guide_direction_deg: Floats  # with the steps of its north taken out


@dataclass
class TurbineState:
    baseline: Baseline
    windower: Windower = field(default_factory=Windower)
    flagger: Flagger = field(default_factory=Flagger)
    neighbourhood: Neighbourhood | None = None
    g: Temporal | None = None
    alarms: Alarms = field(default_factory=Alarms)
    lost: LostEnergy = field(default_factory=LostEnergy)
    day: int = -1
    today: Windows = field(default_factory=Windows)  # filed at midnight, if the turbine is healthy then
    latest: Windows = field(default_factory=Windows)
    # What other stages read changes only between days, so the order of work within a day cannot matter.
    standing: Assessment = NO_CONCERN
    pitch_shift_deg: float = 0.0  # of the working pitch, from the baseline's
    heading: HeadingRecord = field(default_factory=HeadingRecord)
    removed: bool = False  # by an operator: it is neither waited for nor shown
    # State from before humidity was assumed has learned from dry air, and keeps to it so that expected power stays put.
    dry_air: bool = True


class Turbine:
    def __init__(self, index: int, name: str, store: StateStore, config: Config) -> None:
        self.index = index
        self._store = store
        self._config = config
        self.take_name(name)
        self._key = key = f"turbine/{index}"
        stored = store.load(f"{key}/state", TurbineState)
        self.state = stored or TurbineState(Baseline(History(f"{key}/history")), dry_air=False)
        self.model = store.load(f"{key}/model", ExpectedPower)
        self.heat = Heat(f"{key}/heat", store, config)
        self.detectors = {kind.name: store.load(f"{key}/detector/{kind.name}", kind) or kind() for kind in DETECTORS}

    def take_name(self, name: str) -> None:
        """The config speaks of a turbine by its name."""
        self.name = name
        self.is_mast = name == self._config.farm.met_mast
        self.rated_kw = self._config.rated_power_kw(name)

    def save(self) -> None:
        self._store.save(f"{self._key}/state", self.state)
        for name, detector in self.detectors.items():
            self._store.save(f"{self._key}/detector/{name}", detector)

    def detector(self, kind: type[SomeDetector]) -> SomeDetector:
        detector = self.detectors[kind.name]
        assert isinstance(detector, kind)
        return detector

    def context(self) -> Context:
        reference = self.model.reference if self.model else None
        standing = self.state.standing
        return Context(
            self.name,
            self._config,
            reference,
            known_ratio=1 - standing.loss,
            pitch_shift_deg=self.state.pitch_shift_deg,
            heading=self.state.heading.latest,
            heading_shift=standing.heading_shift,
            loss_since=standing.loss_since,
            heat=self.heat.readings,
        )

    @property
    def analysed_until(self) -> int:
        """The start of its latest analysed window."""
        return int(self.state.latest["time"][0]) if len(self.state.latest) else NEVER

    @property
    def now(self) -> int:
        """The time of its latest sample, at which an operator's command takes effect."""
        return max(self.state.windower.watermark, 0)

    def ongoing_costs(self) -> dict[str, Cost]:
        """What each standing fault has cost so far, by `fired_by`."""
        return {rule: cost for one in self.detectors.values() for rule, cost in one.ongoing_costs().items()}

    # The stages, in their order.

    def as_own(self, windows: Windows) -> Windows:
        """Closed windows with the turbine's number. A mast is given a power, so that the farm's clock hears it."""
        windows = windows.with_columns(turbine=np.full(len(windows), self.index))
        return windows.with_columns(power_kw=np.zeros(len(windows))) if self.is_mast else windows

    def flag(self, windows: Windows) -> Flagged:
        """The flags that need no model."""
        learned_kw = self.model.reference.rated_kw if self.model else None
        return self.state.flagger.flag(windows, self._config, self.rated_kw, learned_kw)

    def in_baseline_air(self, windows: Windows) -> Windows:
        """With the air density reckoned as it was for the windows that the turbine has learned from."""
        return with_dry_air(windows, self._config.farm.elevation_m) if self.state.dry_air else windows

    def flag_exclusions(self, windows: Windows) -> Ints:
        """The flags, with `maintenance` wherever an operator has excluded the time."""
        flags = windows["flag"]
        for period in self.state.baseline.exclusions:
            flags = np.where(period.holds(windows["time"]), int(Flag.MAINTENANCE), flags)
        return flags

    def operating_state(self, windows: Windows) -> OperatingState:
        """From pitch, rotor speed and power."""
        if not self.model:
            return OperatingState(windows["flag"], np.full(len(windows), np.nan))
        curves = self.model.operating
        running = windows.flagged(Flag.OK)
        held_back = curves.held_back(windows, in_good_wind(windows, self._config), self.state.pitch_shift_deg)
        flags = np.where(running & held_back, int(Flag.DERATED), windows["flag"])
        return OperatingState(flags, np.where(running, curves.pitch_offset_deg(windows), np.nan))

    def expect_power(self, windows: Windows) -> Expectation:
        if not self.model:
            return Expectation.unknown(len(windows))
        if self.state.standing.direction_shift_deg:
            windows = windows.with_columns(wind_direction_deg=self._direction_deg(windows))
        return self.model.predict(self.in_baseline_air(windows), self._config.farm.cut_out_ms)

    def detect(self, kinds: Iterable[type[Detector]], windows: Windows) -> Report:
        """Run these detectors in turn. Each sees the flags of those before it."""
        context = self.context()
        combined = Report(flags=windows["flag"])
        for name in (kind.name for kind in kinds if kind.name in self.detectors):
            report = self.detectors[name].inspect(windows, context)
            if report.flags is not None:
                windows = windows.with_columns(flag=report.flags)
            combined.extend(report)
        return combined

    def detect_slowly(self, late: Windows) -> Report:
        """Hand late windows that have been through every stage to the detectors that take them as they come."""
        report = self.detect([kind for kind in DETECTORS if kind.final_rules], late)
        self.book(report)
        return report

    def readings(self, windows: Windows, usual: Assessment) -> Readings:
        """From windows whose own faults are flagged. `usual` has the farm's median drifts.

        Only the rest of a drift is taken out: what all share is the weather's, and the neighbours must see it.
        """
        unknown = np.full(len(windows), np.nan)
        if not (self.model and self.state.g):
            return Readings(unknown, unknown, unknown, unknown)
        direction_deg = self._direction_deg(windows)
        standing, reference = self.state.standing, self.model.reference
        ok = windows.flagged(Flag.OK)
        residual = np.where(ok, windows["residual"], np.nan)
        g, _ = self.state.g.update(windows["time"] / self._config.window.ms, residual)
        temporal_residual_kw = g * windows["scatter_kw"]
        if standing.misleading_power:
            return Readings(temporal_residual_kw, unknown, unknown, direction_deg)

        power = (
            np.where(ok, windows["power_kw"], np.nan)
            / reference.rated_kw
            / (1 + standing.power_drift - usual.power_drift)
        )
        drift_kw = (standing.drift - usual.drift) * windows["expected_power_kw"]
        drift_kw -= standing.wind_offset * reference.sensitivity_kw(windows["corrected_wind_ms"])
        steady_residual = unknown if standing.misleading_wind else residual - drift_kw / windows["scatter_kw"]
        return Readings(temporal_residual_kw, power, steady_residual, direction_deg)

    def keep(self, windows: Windows) -> None:
        """Take windows that have been through every stage."""
        state = self.state
        state.today = Windows.concat([state.today, windows])
        state.latest = windows.take(slice(-1, None))
        if self.model:
            state.lost.book_flagged(windows, self._config.window.hours)

    def book(self, report: Report) -> None:
        """Take what a report says of lost energy and of the baseline."""
        for cause, kwh in report.lost_kwh:
            self.state.lost.book(cause, kwh)
        self.state.baseline.faults += report.unhealthy

    def keep_dismissed_off_the_books(self, findings: list[Finding]) -> None:
        """A fault that was dismissed may go on, and its flags go on booking its loss."""
        dismissed = self.state.alarms.dismissed
        ongoing = self.ongoing_costs()
        for rule, (kind, taken_kwh) in list(dismissed.items()):
            ended = next((one for one in findings if one.fired_by == rule and isinstance(one, Ended)), None)
            cost = ended.cost if ended else ongoing.get(rule, Cost())
            lost_kwh = cost.lost_kwh or taken_kwh
            self.state.lost.take_back(kind, lost_kwh - taken_kwh)
            dismissed[rule] = kind, lost_kwh
            if ended or rule not in ongoing or rule in self.state.alarms.holders:
                del dismissed[rule]

    # Between days.

    def start_day(self, day: int) -> None:
        """Learn from the day that has ended, if it was healthy, and fix what holds for the new one."""
        state = self.state
        assessment = self.assess()
        if assessment.faulty_since is None:
            self._remember(state.today)
        self.heat.file(state.today, self.rated_kw)
        if "pitch_offset_deg" in state.today.columns:
            offsets_deg = state.today["pitch_offset_deg"]
            state.pitch_shift_deg = pitch_shift_after(state.pitch_shift_deg, offsets_deg, self._config.window.hours)
        state.day = day
        state.today = Windows()
        state.standing = assessment

    def earliest_fit_day(self, day: int) -> int:
        """Of a turbine with no model, if from `day` on every window were usable."""
        return self.state.baseline.earliest_first_fit(day, len(self.state.today), self._config)

    def assess(self) -> Assessment:
        """All the detectors' assessments as one."""
        context = self.context()
        views = (self.detectors[kind.name].assess(context) for kind in that_have("assess"))
        concerns = [one for one in views if one is not NO_CONCERN]
        return Assessment(
            faulty_since=min((one.faulty_since for one in concerns if one.faulty_since is not None), default=None),
            loss=sum(one.loss for one in concerns),
            suspect=any(one.suspect for one in concerns),
            misleading_power=any(one.misleading_power for one in concerns),
            misleading_wind=any(one.misleading_wind for one in concerns),
            drift=sum(one.drift for one in concerns),
            power_drift=sum(one.power_drift for one in concerns),
            wind_offset=sum(one.wind_offset for one in concerns),
            loss_since=next((one.loss_since for one in concerns if one.loss_since is not None), None),
            heading_shift=next((one.heading_shift for one in concerns if one.heading_shift), None),
            direction_shift_deg=self.state.heading.direction_shift_deg,
        )

    def history(self) -> Windows:
        """What fits learn from: as it was measured, but restated for accepted levels and for steps of its north."""
        history = self.state.heading.restate(self.state.baseline.history.read(self._store))
        for level in self.state.baseline.new_levels:
            history = level.restate(history)
        return history

    def recount(self) -> int:
        """Count the baseline's healthy windows anew."""
        baseline = self.state.baseline
        baseline.windows = int(baseline.healthy(baseline.history.read(self._store)["time"]).sum())
        return baseline.windows

    def healthy(self, time: Ints) -> Mask:
        """Which times a fit may learn from."""
        healthy = self.state.baseline.healthy(time)
        faulty_since = self.assess().faulty_since
        return healthy if faulty_since is None else healthy & (time < faulty_since)

    def adopt(self, model: ExpectedPower, neighbourhood: Neighbourhood | None, detectors: dict[str, Detector]) -> None:
        """Take a new model, and the detectors as they are once they have learned from it."""
        self.model = model
        self.detectors = detectors
        self.state.g = replace(model.g)
        self.state.neighbourhood = neighbourhood
        self.state.standing = self.assess()
        self._store.save(f"{self._key}/model", model)

    def forget_model(self, time: int, reason: str) -> Report:
        """Go back to learning. Faults that rest on the model end; lost energy stays on the books."""
        report = Report()
        for detector in self.detectors.values():
            report.extend(detector.forget(time, reason))
        if self.model:
            self._store.delete(f"{self._key}/model")
        self.heat.forget_model()
        state = self.state
        self.model = state.g = state.neighbourhood = None
        state.standing = NO_CONCERN
        state.pitch_shift_deg = 0.0
        return report

    def empty(self) -> None:
        """Another turbine has taken over all that this one had learned, and it leaves the farm."""
        self.detectors = {kind.name: kind() for kind in DETECTORS}
        self.forget_model(self.now, "")
        history = self.state.baseline.history
        history.keep_only(self._store, set())
        self.state = TurbineState(
            Baseline(history), self.state.windower, latest=self.state.latest, removed=True, dry_air=False
        )

    def remember_corrected(self, windows: Windows) -> None:
        """Put windows of days that have ended into the history, in place of any that it had for them."""
        if len(windows):
            baseline = self.state.baseline
            baseline.windows -= baseline.history.remove(self._store, windows["time"])
            self._remember(windows.take(self.healthy(windows["time"])))

    def _direction_deg(self, windows: Windows) -> Floats:
        """The wind's direction by the north that its models know."""
        shift_deg = self.state.standing.direction_shift_deg
        return (windows["wind_direction_deg"] - shift_deg) % 360 if shift_deg else windows["wind_direction_deg"]

    def _remember(self, windows: Windows) -> None:
        baseline = self.state.baseline
        usable = windows.flagged(Flag.OK) & (windows["time"] >= baseline.start)
        if not usable.any():
            return
        windows = without_stuck(self.in_baseline_air(windows)).only(*HISTORY_READS, "residual").take(usable)
        level = np.ones(len(windows))
        if baseline.year_ends is not None:
            level[windows["time"] >= baseline.year_ends * DAY_MS] += self.state.standing.drift
        baseline.history.write(self._store, for_history(windows, level, windows["residual"]))
        baseline.windows += len(windows)
