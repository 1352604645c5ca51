"""The farm's daily round: add the day's angles, find new steps, and measure the young ones again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from monitor.engine.heading.angles import medians, turn_deg, wrapped
from monitor.engine.heading.daily import daily_angles, has_angles
from monitor.engine.heading.record import DIRECTION, KEPT_DAYS, NACELLE, VANE, HeadingRecord, Step, total_deg
from monitor.engine.heading.steps import (
    LEAST_STEP_DEG,
    MOST_DAYS_AFTER,
    SPELL_DAYS,
    Change,
    blame,
    latest_change,
    shifts_deg,
)
from monitor.engine.neighbours.neighbourhood import row_medians
from monitor.records import DAY_MS, Floats, Mask, Windows

# To save time, a series is searched only if its latest days are all this far to one side of its usual level.
_WORTH_A_SEARCH_DEG = LEAST_STEP_DEG / 2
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
    """The records side by side. `days` is by day, angle and turbine, and `levels_deg` by angle and turbine."""

    def __init__(self, records: list[HeadingRecord], day: int) -> None:
        self.records = records
        self.day = day
        self.days = np.stack([record.days_until(day) for record in records], axis=-1)
        self.levels_deg = np.stack([record.levels_deg for record in records], axis=-1)

    def add(self, angles_deg: Floats) -> None:
        """The day's headings have an arbitrary north, which is here turned to that of the days before."""
        north_deg = medians((angles_deg[NACELLE] - self.levels_deg[NACELLE])[:, None])[0]
        angles_deg[NACELLE] -= 0.0 if np.isnan(north_deg) else north_deg
        self.levels_deg = np.where(np.isnan(self.levels_deg), angles_deg, self.levels_deg)
        self.days[-1] = wrapped(angles_deg - self.levels_deg)
        if self.day % _LEVELS_EVERY_DAYS == 0:
            self._renew_levels()

    def find_steps(self) -> None:
        for turbine in np.flatnonzero(_worth_a_search(self.days[:, VANE])).tolist():
            if change := latest_change(self.days[:, VANE, turbine]):
                self._note(turbine, VANE, change)

        headings_deg = _less_the_others(self.days[:, NACELLE])
        suspects = np.flatnonzero(_worth_a_search(headings_deg)).tolist()
        changes = {turbine: change for turbine in suspects if (change := latest_change(headings_deg[:, turbine]))}
        # The largest first: once it is taken out, those that were only its echo are gone.
        for turbine in sorted(changes, key=lambda turbine: -abs(changes[turbine].size_deg)):
            self._settle_blame(turbine, changes[turbine])

        for turbine, record in enumerate(self.records):
            for angle in (NACELLE, VANE) if record.steps else ():
                self._measure_again(turbine, angle)

    def store(self) -> None:
        today_deg = {NACELLE: _less_the_others(self.days[-1:, NACELLE])[0], VANE: self.days[-1, VANE]}
        for turbine, record in enumerate(self.records):
            record.last_day = self.day
            record.days = self.days[:, :, turbine].copy()
            record.levels_deg = self.levels_deg[:, turbine].copy()
            nacelle_deg, vane_deg = (_as_moved(today_deg[angle][turbine], record, angle) for angle in (NACELLE, VANE))
            record.show(nacelle_deg, vane_deg)

    def _settle_blame(self, turbine: int, change: Change) -> None:
        """A step is a turbine's own if more turbines stayed together than went with it."""
        verdict = blame(self.days[:, NACELLE], turbine, change.row, change.days)
        if not verdict or abs(verdict.size_deg) < change.limit_deg:
            return
        against, along = verdict.against.sum(), verdict.along.sum()
        if against > along:
            self._note(turbine, NACELLE, change._replace(size_deg=verdict.size_deg))
        elif against == along and change.days >= SPELL_DAYS:
            for one in np.flatnonzero(verdict.against | verdict.along).tolist():
                size_deg = verdict.size_deg if verdict.along[one] else -verdict.size_deg
                step = Step(since=self._start_of(change.row), size_deg=size_deg, days=change.days, is_own=False)
                self.records[one].steps.append(step)
                # They start afresh. A guess at who moved would put the blame on the next turbine to come back.
                self.days[: change.row, NACELLE, one] = np.nan
            self._renew_levels()

    def _note(self, turbine: int, angle: int, change: Change) -> None:
        since = self._start_of(change.row)
        step = Step(since=since, size_deg=change.size_deg, days=change.days, of_vane=angle == VANE)
        self._take_out(turbine, angle, change.row, change.size_deg)
        steps = self.records[turbine].steps
        steps.append(self._with_direction(turbine, step, change.row))
        steps.sort(key=lambda step: step.since)

    def _measure_again(self, turbine: int, angle: int) -> None:
        """The latest step's size, for as long as further days at the new level make it surer."""
        steps = self.records[turbine].steps
        index = next((at for at in reversed(range(len(steps))) if steps[at].of_vane == (angle == VANE)), None)
        if index is None or np.isnan(self.days[-1, angle, turbine]):
            return
        step = steps[index]
        row = KEPT_DAYS - 1 - (self.day - step.since // DAY_MS)
        if step.days >= MOST_DAYS_AFTER or not step.is_own or row <= 0:
            return
        series_deg = self.days[:, angle, [turbine]]
        if angle == NACELLE:
            series_deg = series_deg - np.delete(self.days[:, NACELLE], turbine, axis=1)
        # The median of the pairs. Of two witnesses either may have moved, so no change is then a third voice.
        errors_deg = shifts_deg(series_deg, row)
        has_two_witnesses = np.isfinite(errors_deg).sum() == 2
        error_deg = float(row_medians(np.append(errors_deg, 0.0 if has_two_witnesses else np.nan)[None])[0])
        usual_deg = medians(series_deg[:row])
        off_level_deg = np.fmin.reduce(np.abs(wrapped(series_deg[row:] - usual_deg)), axis=1, initial=np.inf)
        at_the_level = off_level_deg < abs(step.size_deg) / 2
        if at_the_level[-1] and abs(error_deg) < LEAST_STEP_DEG:
            self._take_out(turbine, angle, row, error_deg)
            step = replace(step, size_deg=turn_deg(step.size_deg + error_deg), days=int(at_the_level.sum()))
            steps[index] = self._with_direction(turbine, step, row)

    def _with_direction(self, turbine: int, step: Step, row: int) -> Step:
        """A direction that is made from the heading keeps its distance from it. A mast's does not."""
        apart_deg = shifts_deg(self.days[:, DIRECTION, [turbine]], row)[0]
        return replace(step, moves_direction=not step.of_vane and bool(abs(apart_deg) < abs(step.size_deg) / 2))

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


def _worth_a_search(table_deg: Floats) -> Mask:
    """By the latest day and the one before it, if there is one."""
    today, yesterday = table_deg[-1], table_deg[-2]
    return np.asarray((np.abs(today) > _WORTH_A_SEARCH_DEG) & ~(np.abs(yesterday) <= _WORTH_A_SEARCH_DEG))


def _as_moved(angle_deg: float, record: HeadingRecord, angle: int) -> float | None:
    """With the turbine's own steps put back."""
    steps = (step for step in record.steps if step.is_own and step.of_vane == (angle == VANE))
    return None if np.isnan(angle_deg) else round(turn_deg(float(angle_deg) + total_deg(steps)), 1)
