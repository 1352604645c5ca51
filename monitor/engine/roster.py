"""The farm's turbines by number and by name, and who joins them."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext

from monitor.config import Config
from monitor.engine import naming
from monitor.engine.admission import Admission
from monitor.engine.late.holding import LateData
from monitor.engine.results import Results
from monitor.engine.stages import FarmState
from monitor.engine.state import StateStore
from monitor.engine.turbine import Turbine
from monitor.records import Alarm, Ints, Samples, check_turbines, groups


class Roster:
    def __init__(self, farm: FarmState, store: StateStore, config: Config, *, late_data: bool) -> None:
        self._farm, self._store, self._config = farm, store, config
        self.turbines = [Turbine(index, name, store, config) for index, name in enumerate(farm.names)]
        self.by_name = {turbine.name: turbine for turbine in self.turbines}
        self.admission = store.load("admission", Admission) or Admission()
        self.late_data = LateData(farm, self.turbines, store, config) if late_data else None
        for name in config.turbines:
            if name not in farm.former_names and not self.turbine(name).state.removed:
                farm.clock.heard.setdefault(self.turbine(name).index, farm.clock.now)

    @property
    def present(self) -> list[Turbine]:
        """The turbines that have not been removed."""
        return [turbine for turbine in self.turbines if not turbine.state.removed]

    def turbine(self, name: str) -> Turbine:
        """A name that is new joins the farm."""
        if name not in self.by_name:
            self.by_name[name] = Turbine(len(self.turbines), name, self._store, self._config)
            self.turbines.append(self.by_name[name])
            self._farm.names.append(name)
        return self.by_name[name]

    def known(self, name: str) -> Turbine:
        check_turbines([name], self.by_name)
        return self.by_name[name]

    def admitted(self, samples: Samples, results: Results) -> Iterator[tuple[Turbine, Ints]]:
        """Each turbine that has or gets a place, with its rows. What is refused or gives way is noted in `results`."""
        placed = {turbine.name for turbine in self.present}
        for code, rows in sorted(groups(samples.turbine), key=lambda group: group[1][0]):
            name = samples.names[code]
            known = self.by_name.get(name)
            if known and name in placed and not self.admission.is_unproven(name):
                yield known, rows
                continue
            if known and known.state.removed and samples.time[rows].max() <= known.state.windower.watermark:
                yield known, rows  # only new data brings it back
                continue
            refused, weaker = self.admission.ask(name, samples.time[rows], samples.values[rows], placed, self._config)
            if refused:
                results.counts["too_many_turbines"] += refused
            if weaker:
                placed.remove(weaker)
                results.counts["gave_way"] += 1
                results.alarms += self.remove(weaker, "it never sent usable data")
            if refused < len(rows):
                placed.add(name)
                self.turbine(name).state.removed = False
                yield self.turbine(name), rows[refused:]

    def remove(self, name: str, note: str) -> list[Alarm]:
        turbine = self.known(name)
        with self.checkpoint([turbine]):
            return naming.remove(turbine, note, self._farm)

    def rename(self, old: str, new: str, note: str) -> list[Alarm]:
        turbine = self.known(old)
        if namesake := self.by_name.get(new):
            with self.checkpoint([turbine, namesake]):
                return naming.merge(turbine, namesake, note, self.turbines, self._farm, self._store)
        with self.checkpoint([turbine]):
            self.by_name[new] = self.by_name.pop(old)
            return naming.rename(turbine, new, self._farm)

    def checkpoint(self, turbines: list[Turbine], day: int | None = None) -> AbstractContextManager[None]:
        """Around the start of a `day`, or a command, so that late data can go through it again."""
        return self.late_data.checkpoint(turbines, day) if self.late_data else nullcontext()

    def save(self) -> None:
        self._store.save("admission", self.admission)
        for turbine in self.turbines:
            turbine.save()
        if self.late_data:
            self.late_data.save()
