"""The rows that a log's events cover."""

from collections.abc import Mapping, Sequence

import numpy as np

from monitor.inputs.files.events import StatusEvent
from monitor.inputs.files.notes import Notes, listed
from monitor.inputs.files.turbine_match import matched
from monitor.records import COLUMN, Ints, Samples, Status, groups


class StatusSpans:
    """Sets the status of rows whose period an event touches: even a short stop spoils a ten-minute mean."""

    def __init__(self, events: Sequence[StatusEvent], periods: Mapping[str, int], notes: Notes) -> None:
        logged = sorted({event.turbine for event in events})
        names = matched(logged, periods)
        if renamed := [f"{name} is {turbine}" for name, turbine in names.items() if name != turbine]:
            notes.say("Status log", listed(renamed))
        if unknown := [name for name in logged if name not in names]:
            notes.say(
                "Status log",
                f"no data for the events of {listed(unknown)}, so they mark no rows; the data has {listed(periods)}",
            )
        spans: dict[tuple[str, Status], list[tuple[int, int]]] = {}
        for event in events:
            if (name := names.get(event.turbine)) and event.status is not None and event.end is not None:
                spans.setdefault((name, event.status), []).append((event.start - periods[name], event.end))
        self._spans: dict[str, dict[Status, Ints]] = {}
        for (name, status), pairs in spans.items():
            self._spans.setdefault(name, {})[status] = np.sort(np.array(pairs, dtype=np.int64), axis=0)

    def apply(self, samples: Samples) -> Samples:
        """Marks the samples in place, and returns them."""
        column = samples.values[:, COLUMN["status"]]
        for code, rows in groups(samples.turbine) if self._spans else ():
            for status, spans in self._spans.get(samples.names[code], {}).items():
                begun = np.searchsorted(spans[:, 0], samples.time[rows], side="left")
                ended = np.searchsorted(spans[:, 1], samples.time[rows], side="right")
                covered = rows[begun > ended]
                column[covered] = np.fmax(column[covered], float(status))
        return samples
