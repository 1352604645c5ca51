"""The engine that the daemon and replay share. How a stream is cut into batches never changes the result."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.config import Config
from monitor.engine.aggregate import derive
from monitor.engine.alarms import Finding
from monitor.engine.fitting import FITTED_TOGETHER, Mapper, fit_round
from monitor.engine.mast import Mast
from monitor.engine.orders import Order
from monitor.engine.peers import Peers
from monitor.engine.rollcall import Released, RollCall, Silence
from monitor.engine.runs import run_lengths
from monitor.engine.shelf import Shelf, decode, encode
from monitor.engine.turbine import State, Turbine
from monitor.records import DAY_MS, Alarm, ChartPoint, Ints, Kind, Samples, Windows, groups


@dataclass
class Results:
    """`windows["turbine"]` indexes `names`. `counts` says how many samples or fits met each fate."""

    names: list[str]
    windows: Windows = field(default_factory=Windows.blank)
    chart: list[ChartPoint] = field(default_factory=list)
    alarms: list[Alarm] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)


@dataclass
class _Farm:
    names: list[str] = field(default_factory=list)
    day: int = -1
    roll_call: RollCall = field(default_factory=RollCall)
    power_peers: Peers = field(default_factory=Peers)
    wind_peers: Peers = field(default_factory=Peers)
    mast: Mast = field(default_factory=Mast)


class Engine:
    """Continues from whatever `save` last left on the shelf. `mapper` runs the model fits."""

    def __init__(self, config: Config, shelf: Shelf, mapper: Mapper = map) -> None:
        self.config, self.shelf, self._mapper = config, shelf, mapper
        self._farm = decode(shelf["farm"], _Farm) if "farm" in shelf else _Farm()
        self.turbines = [Turbine(index, name, shelf, config) for index, name in enumerate(self._farm.names)]
        self._by_name = {turbine.name: turbine for turbine in self.turbines}
        for name in config.turbines:
            self._farm.roll_call.heard.setdefault(self.turbine(name).index, self._farm.roll_call.clock)

    def process(self, samples: Samples) -> Results:
        results = Results(self._farm.names)
        windows, closed_at = self._close_windows(samples, results.counts)
        if len(windows):
            released, silences = self._farm.roll_call.add(windows, closed_at, self.config)
            self._analyse(released, results)
            self._note_silences(silences)
        return self._with_alarms(results)

    def notice_silence(self, elapsed_ms: int) -> Results:
        """Nothing at all has arrived for this long, by the wall clock."""
        self._note_silences(self._farm.roll_call.presume(elapsed_ms, self.config))
        return self._with_alarms(Results(self._farm.names))

    def finish(self) -> Results:
        """The data has ended: close and analyse every window still open."""
        results, last = Results(self._farm.names), []
        for turbine in self.turbines:
            rated_kw = self.config.rated_power_kw(turbine.name)
            last.append(turbine.state.windower.finish(self.config, rated_kw, results.counts))
            last[-1]["turbine"] = turbine.index
        self._analyse(self._farm.roll_call.finish(Windows.concat(last)), results)
        return self._with_alarms(results)

    def obey(self, order: Order) -> Results:
        """Change a turbine's baseline, and fit it at once if it can be."""
        results, turbines = Results(self._farm.names), [self.turbine(name) for name in order.turbines]
        for index, turbine in enumerate(turbines):
            order.apply(index, turbine, self.shelf)
        days = [day for turbine in turbines for day in turbine.state.baseline.history.days]
        self._fit(turbines, max(self._farm.day, max(days, default=0) + 1), results.counts)
        return self._with_alarms(results)

    def save(self) -> None:
        self.shelf["farm"] = encode(self._farm)
        for turbine in self.turbines:
            turbine.save(self.shelf)

    def turbine(self, name: str) -> Turbine:
        if name not in self._by_name:
            self._by_name[name] = Turbine(len(self.turbines), name, self.shelf, self.config)
            self.turbines.append(self._by_name[name])
            self._farm.names.append(name)
        return self._by_name[name]

    def _fit(self, turbines: list[Turbine], day: int, counts: Counter[str]) -> None:
        """Fit those of `turbines` that are due on `day`."""
        due = [t for t in turbines if t.state.baseline.due(day, self.config, suspect=t.state.performance.suspect())]
        # Routine refits of a large farm are spread out, so that no day's round holds the analysis up for long.
        routine = [t for t in due if t.model and not t.state.baseline.stale]
        routine.sort(key=lambda turbine: turbine.state.baseline.fitted_day or 0)
        waiting = routine[max(FITTED_TOGETHER, len(self.turbines) // 14) :]
        if due := [turbine for turbine in due if turbine not in waiting]:
            failed = fit_round(due, self.turbines, day, self.shelf, self.config, self._mapper)
            counts.update(fitted=len(due) - failed, fit_failed=failed)

    def _analyse(self, released: Released, results: Results) -> None:
        if mast := self._by_name.get(self.config.farm.met_mast or ""):
            released = self._farm.mast.share(released, mast.index)
        windows = results.windows = released.windows
        derive(windows, self.config)
        for index, rows in groups(windows["turbine"]):
            turbine = self.turbines[index]
            own, quality = windows.take(rows), turbine.state.quality
            windows["flag"][rows] = quality.flags(own, self.config, self.config.rated_power_kw(turbine.name))
            windows["stuck"][rows] = quality.stuck(own)
        start = undone = 0
        while start < len(windows):
            rest = released.take(slice(start, None))
            self._start_day(rest.windows, results.counts)
            safe, long = run_lengths(rest.windows, self.turbines, self._farm.day, self.config)
            if long == safe or start < undone:
                results.chart += self._step(rest.take(slice(safe)))
                start += safe
            elif (points := self._step_if_calm(rest.take(slice(long)))) is not None:
                results.chart += points
                start += long
            else:
                undone = start + long

    def _step(self, run: Released) -> list[ChartPoint]:
        """Expected power, then the peers, then the charts and their alarms."""
        windows, farm = run.windows, self._farm
        by_turbine = [(self.turbines[index], rows) for index, rows in groups(windows["turbine"])]
        residual, wind = np.zeros((2, len(windows)))
        guide = np.full(len(windows), np.nan)
        for turbine, rows in by_turbine:
            own = windows.take(rows)
            residual[rows], wind[rows] = turbine.expect(own)
            windows.data[rows] = own.data
            if turbine.state.guides_peers and self.config.alarms.peers:
                guide[rows] = 1.0

        place, timing = (windows["time"], windows["turbine"]), (run.on_time, run.farm_time)
        windows["peer_residual"], windows["peers"] = farm.power_peers.compare(*place, guide * residual, *timing)
        their_wind, windows["wind_peers"] = farm.wind_peers.compare(*place, guide * wind, *timing)
        windows["wind_gap"] = wind - their_wind

        return [point for turbine, rows in by_turbine for point in turbine.judge(windows.take(rows))]

    def _step_if_calm(self, run: Released) -> list[ChartPoint] | None:
        """Take several days at once. If a turbine comes to stand out, the next midnight mattered: then undo it all."""
        farm, calm = self._farm, [turbine for turbine in self.turbines if turbine.calm]
        if not any(turbine.model for turbine in calm):
            return self._step(run)
        states, data = [encode(turbine.state) for turbine in self.turbines], run.windows.data.copy()
        peers = replace(farm.power_peers), replace(farm.wind_peers)
        points = self._step(run)
        if all(turbine.calm for turbine in calm):
            return points
        for turbine, state in zip(self.turbines, states, strict=True):
            turbine.state = decode(state, State)
        run.windows.data[:], (farm.power_peers, farm.wind_peers) = data, peers
        return None

    def _start_day(self, windows: Windows, counts: Counter[str]) -> None:
        """Begin a new day for whoever needs one at the first of these."""
        day, farm = int(windows["time"][0] // DAY_MS), self._farm
        first = self.turbines[int(windows["turbine"][0])]
        if day > farm.day:
            # The farm turns the page together, so that its turbines are fitted with their peers.
            turning = [t for t in self.turbines if t is first or t.state.day == farm.day >= 0]
            farm.day = day
        else:
            turning = [first] if day > first.state.day else []
        for turbine in turning:
            turbine.start_day(day, self.shelf)
        self._fit(turning, day, counts)

    def _close_windows(self, samples: Samples, counts: Counter[str]) -> tuple[Windows, Ints]:
        """The windows that these samples close, in the order that they do."""
        tables, positions, watermarks = [], [], []
        for code, rows in sorted(groups(samples.turbine), key=lambda group: group[1][0]):
            name = samples.names[code]
            if name not in self._by_name and len(self.turbines) >= self.config.limits.turbines:
                counts["too_many_turbines"] += len(rows)
                continue
            turbine, rated_kw = self.turbine(name), self.config.rated_power_kw(name)
            windower = turbine.state.windower
            closed, by, watermark = windower.add(
                samples.time[rows], samples.values[rows], self.config, rated_kw, counts
            )
            if len(closed):
                closed["turbine"] = turbine.index
                if turbine.is_mast:  # so that the roll call hears it
                    closed["power_kw"] = 0.0
                tables.append(closed)
                positions.append(rows[by])
                watermarks.append(watermark)
        if not tables:
            return Windows.blank(), np.zeros(0, dtype=np.int64)
        order = np.argsort(np.concatenate(positions), kind="stable")
        return Windows.concat(tables).take(order), np.concatenate(watermarks)[order]

    def _note_silences(self, silences: list[Silence]) -> None:
        for silence in silences:
            alarms = self.turbines[silence.turbine].state.alarms
            if silence.ended:
                alarms.release("silence", silence.time, "is sending data again")
            else:
                alarms.hold(Finding(Kind.NO_DATA, "silence", silence.since, "has sent no wind and power"), silence.time)

    def _with_alarms(self, results: Results) -> Results:
        alarms = [alarm for turbine in self.turbines for alarm in turbine.state.alarms.take_unsent()]
        results.alarms = sorted(alarms, key=alarm_order)
        return results


def alarm_order(alarm: Alarm) -> tuple[int, str, str]:
    """For a stable sort, which keeps a raising before its clearing."""
    return alarm.time, alarm.turbine, alarm.kind
