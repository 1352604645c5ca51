"""The farm's daily round: add the day's angles, find new steps, and measure the young ones again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from monitor.engine.heading.angles import medians, turn_deg, wrapped
from monitor.engine.heading.blame import Blame, blame, put_back
from monitor.engine.heading.daily import daily_angles, has_angles
from monitor.engine.heading.record import DIRECTION, KEPT_DAYS, NACELLE, VANE, HeadingRecord, Step
from monitor.engine.heading.steps import (
    LEAST_STEP_DEG,
    MOST_DAYS_AFTER,
    SPELL_DAYS,
    Change,
    latest_changes,
    shifts_deg,
)
from monitor.engine.neighbours.neighbourhood import row_medians
from monitor.records import DAY_MS, Floats, Windows

# A step is measured again after these days at its level: for the alarm, and for the last time.
_MEASURED_AFTER_DAYS = (SPELL_DAYS, MOST_DAYS_AFTER)
# The usual levels are renewed this often, in days.
_LEVELS_EVERY_DAYS = 7


def follow_headings(records: Sequence[HeadingRecord], windows: Sequence[Windows], day: int, window_ms: int) -> None:
    """Bring each turbine's record up to `day`, which has ended. `windows` are its own, as they were measured."""
    watched = [
        (record, own)
        for record, own in zip(records, windows, strict=True)
        if record.last_day < day and (record.latest or has_angles(own))
    ]
    if watched:
        farm = _Farm([record for record, _ in watched], day)
        farm.add(daily_angles([own for _, own in watched], day, window_ms))
        farm.find_steps()
        farm.store()


class _Farm:
    """The records side by side. `days` is by day, angle and turbine, and the other arrays by angle and turbine."""

    def __init__(self, records: list[HeadingRecord], day: int) -> None:
        self.records = records
        self.day = day
        self.days = np.stack([record.days_until(day) for record in records], axis=-1)
        self.levels_deg = np.stack([record.levels_deg for record in records], axis=-1)

    @property
    def moved_deg(self) -> Floats:
        """How far each turbine's own steps have taken its heading and its vane."""
        return wrapped(np.array([record.moved_deg() for record in self.records]).T)

    def add(self, angles_deg: Floats) -> None:
        """The day's headings have an arbitrary north, which is here turned to that of the days before."""
        north_deg = medians((angles_deg[NACELLE] - self.levels_deg[NACELLE])[:, None])[0]
        angles_deg[NACELLE] -= 0.0 if np.isnan(north_deg) else north_deg
        self.levels_deg = np.where(np.isnan(self.levels_deg), angles_deg, self.levels_deg)
        self.days[-1] = wrapped(angles_deg - self.levels_deg)
        if self.day % _LEVELS_EVERY_DAYS == 0:
            self._renew_levels()

    def find_steps(self) -> None:
        """Each step that is found is taken out of the days, so that its turbine goes on serving as a witness."""
        self._follow_young_steps()
        for turbine, change in latest_changes(self.days[:, VANE]).items():
            self._note(turbine, VANE, change)
        changes = latest_changes(_less_the_others(self.days[:, NACELLE]))
        # The largest first: once it is taken out, those that were only its echo are gone.
        for turbine in sorted(changes, key=lambda turbine: -abs(changes[turbine].size_deg)):
            self._settle_blame(turbine, changes[turbine])

    def store(self) -> None:
        """Hand each turbine its own part."""
        today_deg = np.array([_less_the_others(self.days[-1:, NACELLE])[0], self.days[-1, VANE]])
        as_moved_deg = wrapped(today_deg + self.moved_deg).round(1).T.tolist()
        for turbine, record in enumerate(self.records):
            record.last_day = self.day
            record.days = self.days[:, :, turbine].copy()
            record.levels_deg = self.levels_deg[:, turbine].copy()
            record.show(*as_moved_deg[turbine])

    def _settle_blame(self, turbine: int, change: Change) -> None:
        """A step is a turbine's own if it undoes known ones, or if more turbines stayed together than went with it."""
        verdict = blame(self.days[:, NACELLE], turbine, change)
        if not verdict or abs(verdict.size_deg) < change.limit_deg:
            return
        against, along = verdict.against.sum(), verdict.along.sum()
        if returns_deg := put_back(verdict, self.moved_deg[NACELLE]):
            for one, size_deg in returns_deg.items():
                self._note(one, NACELLE, change._replace(size_deg=size_deg))
        elif against > along:
            self._own_up_if_undone(turbine, verdict.size_deg)
            self._note(turbine, NACELLE, change._replace(size_deg=verdict.size_deg))
        elif against == along and change.days >= SPELL_DAYS:
            self._note_for_both_sides(verdict, change)

    def _note(self, turbine: int, angle: int, change: Change) -> None:
        step = self._step(turbine, angle, change)
        self._take_out(turbine, angle, change.row, change.size_deg)
        steps = self.records[turbine].steps
        steps.append(step)
        steps.sort(key=lambda step: step.since)

    def _note_for_both_sides(self, verdict: Blame, change: Change) -> None:
        """They start afresh. A guess at who moved would put the blame on the next turbine to come back."""
        for one in np.flatnonzero(verdict.against | verdict.along).tolist():
            size_deg = verdict.size_deg if verdict.along[one] else -verdict.size_deg
            step = self._step(one, NACELLE, change._replace(size_deg=size_deg))
            self.records[one].steps.append(replace(step, is_own=False))
            self.days[: change.row, NACELLE, one] = np.nan
        self._renew_levels()

    def _own_up_if_undone(self, turbine: int, size_deg: float) -> None:
        """A turbine that alone undoes a step that could not be blamed shows which side had taken it."""
        open_step = self.records[turbine].latest_step(NACELLE)
        if not open_step or open_step.is_own or abs(turn_deg(open_step.size_deg + size_deg)) >= abs(size_deg) / 2:
            return
        for record in self.records:
            for step in [step for step in record.steps if step.since == open_step.since and not step.is_own]:
                if step.size_deg == open_step.size_deg:
                    record.steps[record.steps.index(step)] = replace(step, is_own=True)
                else:
                    record.steps.remove(step)

    def _step(self, turbine: int, angle: int, change: Change) -> Step:
        """A direction that is made from the heading keeps its distance from it. A mast's does not."""
        apart_deg = shifts_deg(self.days[:, DIRECTION, [turbine]], change.row)[0]
        return Step(
            since=self._start_of(change.row),
            size_deg=change.size_deg,
            days=change.days,
            of_vane=angle == VANE,
            moves_direction=angle == NACELLE and bool(abs(apart_deg) < abs(change.size_deg) / 2),
        )

    def _follow_young_steps(self) -> None:
        """Count today for each turbine's latest step if it is still at the new level, until its size is sure."""
        today_deg = self.days[-1]
        pairs_deg = np.abs(wrapped(today_deg[NACELLE] - today_deg[NACELLE, :, None]))
        np.fill_diagonal(pairs_deg, np.nan)
        # By the witness that is nearest to it, as any of the others may have moved.
        off_level_deg = {NACELLE: np.fmin.reduce(pairs_deg), VANE: np.abs(today_deg[VANE])}
        for angle, off_deg in off_level_deg.items():
            for turbine in np.flatnonzero(np.isfinite(off_deg)).tolist():
                record = self.records[turbine]
                step = record.latest_step(angle)
                if step and step.is_own and step.days < MOST_DAYS_AFTER and off_deg[turbine] < abs(step.size_deg) / 2:
                    record.steps[record.steps.index(step)] = self._a_day_older(turbine, angle, step)

    def _a_day_older(self, turbine: int, angle: int, step: Step) -> Step:
        """It stays as it is if it has gone out of view, or if its level turns out to have been left."""
        row = KEPT_DAYS - 1 - (self.day - step.since // DAY_MS)
        if row <= 0:
            return step
        if step.days + 1 not in _MEASURED_AFTER_DAYS:
            return replace(step, days=step.days + 1)
        error_deg = self._error_deg(turbine, angle, row)
        if not abs(error_deg) < LEAST_STEP_DEG:
            return step
        self._take_out(turbine, angle, row, error_deg)
        return self._step(turbine, angle, Change(row, turn_deg(step.size_deg + error_deg), step.days + 1, 0.0))

    def _error_deg(self, turbine: int, angle: int, row: int) -> float:
        """What is left of a step that has been taken out. For a heading, it is the median of the pairs."""
        series_deg = self.days[:, angle, [turbine]]
        if angle == NACELLE:
            series_deg = series_deg - np.delete(self.days[:, NACELLE], turbine, axis=1)
        errors_deg = shifts_deg(series_deg, row)
        # Of two witnesses either may have moved, so no change is then a third voice.
        has_two_witnesses = np.isfinite(errors_deg).sum() == 2
        return float(row_medians(np.append(errors_deg, 0.0 if has_two_witnesses else np.nan)[None])[0])

    def _take_out(self, turbine: int, angle: int, row: int, size_deg: float) -> None:
        self.days[row:, angle, turbine] = wrapped(self.days[row:, angle, turbine] - size_deg)
        self.levels_deg[angle, turbine] += size_deg

    def _renew_levels(self) -> None:
        usual_deg = np.nan_to_num(medians(self.days.reshape(KEPT_DAYS, -1))).reshape(self.levels_deg.shape)
        self.days = wrapped(self.days - usual_deg)
        self.levels_deg = wrapped(self.levels_deg + usual_deg)

    def _start_of(self, row: int) -> int:
        return (self.day - (KEPT_DAYS - 1 - row)) * DAY_MS


def _less_the_others(table_deg: Floats) -> Floats:
    """Each value less the median of the others in its row."""
    ranked = np.sort(np.column_stack((table_deg, np.full(len(table_deg), np.nan))), axis=1)
    others = np.maximum(np.isfinite(table_deg).sum(axis=1) - 1, 1)
    rows = np.arange(len(table_deg))
    median_deg = np.zeros(table_deg.shape)
    for rank in ((others - 1) // 2, others // 2):
        at_rank, next_up = ranked[rows, rank, None], ranked[rows, rank + 1, None]
        median_deg += np.where(table_deg > at_rank, at_rank, next_up) / 2
    return wrapped(table_deg - median_deg)
