"""`limits.turbines` at the intake, by the engine's rule, so that junk names do not reach the disk as samples."""

import numpy as np

from monitor.engine.admission import Admission
from monitor.inputs.payloads import Row
from monitor.outputs.board import Board


class Places:
    """It runs ahead of the analysis, and learns from the board what an operator has renamed or removed."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._admission = Admission([dict(claims) for claims in board.unproven_at_start])
        self._turbines = board.turbines
        self._placed = {status.name for status in board.turbines}

    def admit(self, rows: list[Row]) -> tuple[list[Row], list[str]]:
        """The rows whose names have a place, and the names that have none."""
        names = dict.fromkeys(row[0] for row in rows)
        unsettled: dict[str, list[Row]] = {
            name: [] for name in names if name not in self._placed or self._admission.is_unproven(name)
        }
        if not unsettled:
            return rows, []
        for row in rows:
            if row[0] in unsettled:
                unsettled[row[0]].append(row)
        refused = [name for name, own in unsettled.items() if not self._has_place(name, own)]
        return [row for row in rows if row[0] not in refused] if refused else rows, refused

    def _has_place(self, name: str, rows: list[Row]) -> bool:
        self._follow_board()
        _, times, values = zip(*rows, strict=True)
        verdict = self._admission.ask(name, np.array(times), np.array(values), self._placed, self._board.config)
        if verdict.refused == len(rows):
            return False
        self._placed.add(name)
        if verdict.gives_way:
            self._placed.remove(verdict.gives_way)
        return True

    def _follow_board(self) -> None:
        if (turbines := self._board.turbines) is not self._turbines:
            before, now = ({status.name for status in statuses} for statuses in (self._turbines, turbines))
            self._placed -= before - now
            # Those that a command has brought. The others came through here, and may have lost their place since.
            self._placed |= {one.name for one in turbines if one.name not in before and one.baseline_windows}
            self._turbines = turbines
