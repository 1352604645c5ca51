"""One turbine's state, and its share of each step of the engine."""

from dataclasses import dataclass, field, replace

import numpy as np

from monitor.config import Config
from monitor.engine.alarms import Alarms
from monitor.engine.anemometer import Anemometer
from monitor.engine.baseline import Baseline, Period
from monitor.engine.calibration import Calibration
from monitor.engine.conditions import Conditions
from monitor.engine.expected import ExpectedPower
from monitor.engine.history import History, Past
from monitor.engine.performance import Performance
from monitor.engine.quality import Quality, without_stuck
from monitor.engine.segments import Views
from monitor.engine.shelf import Shelf, decode, encode
from monitor.engine.windows import Windower
from monitor.models.tempgp.temporal import Temporal
from monitor.records import DAY_MS, HOUR_MS, ChartPoint, Flag, Floats, Ints, Mask, Windows

# What is slow to change is looked at only this often, so that replay can take a calm turn's windows as one array.
TURN_DAYS = 3
_CAUSES = {
    "stopped": Flag.STOPPED,
    "derating": Flag.DERATED,
    "icing": Flag.ICING,
    "curtailment": Flag.CURTAILED,
    "maintenance": Flag.MAINTENANCE,
}


@dataclass(frozen=True)
class Model:
    expected: ExpectedPower
    calibration: Calibration


@dataclass
class State:
    alarms: Alarms
    baseline: Baseline
    windower: Windower = field(default_factory=Windower)
    quality: Quality = field(default_factory=Quality)
    conditions: Conditions = field(default_factory=Conditions)
    performance: Performance = field(default_factory=Performance)
    anemometer: Anemometer = field(default_factory=Anemometer)
    g: Temporal | None = None
    day: int = -1
    today: Windows = field(default_factory=Windows.blank)
    latest: Windows = field(default_factory=Windows.blank)
    lost_kwh: dict[str, float] = field(default_factory=lambda: dict.fromkeys(_CAUSES, 0.0))
    # What other steps read changes only between days, so the order of work within a day cannot matter.
    guides_peers: bool = True
    known_ratio: float = 1.0
    drift: float = 0.0  # as at the start of the turn


class Turbine:
    def __init__(self, index: int, name: str, shelf: Shelf, config: Config) -> None:
        self.index, self.name, self._config = index, name, config
        self.is_mast = name == config.farm.met_mast
        state, model = shelf.get(f"turbine/{index}/state"), shelf.get(f"turbine/{index}/model")
        self.model = decode(model, Model) if model else None
        if state:
            self.state = decode(state, State)
        else:
            self.state = State(Alarms(config.farm.name, name), Baseline(History(f"turbine/{index}/history")))

    def save(self, shelf: Shelf) -> None:
        shelf[f"turbine/{self.index}/state"] = encode(self.state)

    def adopt(self, model: Model, views: Views, shelf: Shelf, *, restart: bool) -> None:
        self.model, self.state.g, self.state.performance.views = model, replace(model.expected.g), views
        self.state.drift = views.peer.level
        if restart:
            self.state.performance.restart(model.expected.reference, model.calibration)
        shelf[f"turbine/{self.index}/model"] = encode(model)

    def forget_model(self, time: int, reason: str, shelf: Shelf) -> None:
        """Go back to learning. Alarms that rest on the model are cleared; lost energy stays on the books."""
        state = self.state
        if self.model:
            state.performance.close(time, reason, self.model.calibration, state.alarms)
            del shelf[f"turbine/{self.index}/model"]
        for detector in ("plateau", "cold_deficit"):
            state.alarms.release(detector, time, reason)
            state.conditions.latches[detector].evidence = 0
        self.model = state.g = None
        state.performance = Performance(lost_kwh=state.performance.lost_kwh)
        state.guides_peers, state.known_ratio, state.drift = True, 1.0, 0.0

    def expect(self, windows: Windows) -> tuple[Floats, Floats]:
        """Add expected power and the flags that need it. Returns each window's residual and wind reading."""
        state, config = self.state, self._config
        for period in state.baseline.exclusions:
            windows["flag"][(windows["time"] >= period.start) & (windows["time"] < period.end)] = Flag.MAINTENANCE
        if self.model:
            self.model.expected.fill(windows, config)
        rated_kw = self.model.expected.reference.rated_kw if self.model else None
        state.conditions.check(windows, state.alarms, config, rated_kw, state.known_ratio)
        ok = windows.flagged(Flag.OK)
        residual = np.where(ok, windows["residual"], np.nan)
        if state.g:
            g, _ = state.g.update(windows["time"] / config.window.ms, residual)
            windows["temporal_residual_kw"] = g * windows["spread"]
        return residual, np.where(ok, state.anemometer.reading(windows), np.nan)

    def judge(self, windows: Windows) -> list[ChartPoint]:
        """Take windows that have been compared with the peers."""
        state = self.state
        state.today, state.latest = Windows.concat([state.today, windows]), Windows(windows.data[-1:].copy())
        if not self.model:
            return []
        if not state.anemometer.ready:
            windows = Windows(windows.data.copy())
            windows["wind_gap"] = np.nan
        reference, calibration = self.model.expected.reference, self.model.calibration
        return state.performance.add(windows, reference, calibration, state.alarms, self._config)

    def start_day(self, day: int, shelf: Shelf) -> None:
        state, performance, episode = self.state, self.state.performance, self.state.performance.episode
        state.lost_kwh = self._lost_by_flag()
        state.baseline.faults += [Period(start, end, "alarm") for start, end in performance.ended]
        performance.ended.clear()
        if episode:
            state.anemometer.withdraw()
        else:
            state.anemometer.add(state.today)
            self._remember(state.today, shelf)
        if day // TURN_DAYS != state.day // TURN_DAYS:
            state.anemometer.learn(TURN_DAYS)
            state.drift = performance.views.peer.level
        state.day, state.today = day, Windows.blank()
        state.guides_peers, performance.stood_out = not performance.stands_out(self._config), False
        state.known_ratio = 1 - episode.tally.loss if episode else 1.0

    @property
    def calm(self) -> bool:
        """If so, `start_day` would within a turn only file the day's windows, which can wait."""
        return self.state.guides_peers and not self.state.performance.stood_out

    def may_be_due(self, day: int, coming: int) -> bool:
        """Whether a fit could fall due on `day`, with at most `coming` more windows by then."""
        return self.state.baseline.due(day, self._config, suspect=False, coming=len(self.state.today) + coming)

    def healthy(self, time: Ints) -> Mask:
        """Which times a fit may learn from."""
        episode = self.state.performance.episode
        return self.state.baseline.healthy(time) & (time < episode.tally.start if episode else True)

    def lost_kwh(self) -> dict[str, float]:
        """By cause, since the first model."""
        return {"underperformance": self.state.performance.lost_kwh, **self._lost_by_flag()}

    def _remember(self, windows: Windows, shelf: Shelf) -> None:
        baseline = self.state.baseline
        windows = without_stuck(windows.take(windows.flagged(Flag.OK) & (windows["time"] >= baseline.start)))
        level = np.ones(len(windows))
        if baseline.year_ends is not None:
            level[windows["time"] >= baseline.year_ends * DAY_MS] += self.state.drift
        baseline.history.add(shelf, Past.of(windows, level))
        baseline.windows += len(windows)

    def _lost_by_flag(self) -> dict[str, float]:
        today, sums = self.state.today, np.zeros(len(Flag))
        lost_kw = np.fmax(today["expected_power_kw"] - np.maximum(today["power_kw"], 0), 0)
        sums[list(_CAUSES.values())] = [self.state.lost_kwh[cause] for cause in _CAUSES]
        # One by one, which rounds the same however many days are filed at once.
        np.add.at(sums, today["flag"].astype(int), lost_kw * (self._config.window.ms / HOUR_MS))
        return {cause: float(sums[flag]) for cause, flag in _CAUSES.items()}
