"""Hands the farm's turbines to the daily round of headings."""

from monitor.config import Config
from monitor.engine.heading.angles import turn_deg
from monitor.engine.heading.daily import has_angles
from monitor.engine.heading.farm import follow_headings
from monitor.engine.heading.past import headings_of
from monitor.engine.heading.steps import LEAST_STEP_DEG
from monitor.engine.state import StateStore
from monitor.engine.turbine import Turbine


def follow_ended_day(turbines: list[Turbine], config: Config) -> None:
    """Before these turbines start a new day. One that is behind the rest has nobody to be set against."""
    day = max(turbine.state.day for turbine in turbines)
    states = [turbine.state for turbine in turbines if turbine.state.day == day]
    follow_headings([state.heading for state in states], [state.today for state in states], day, config.window.ms)


def follow_imported(imported: list[Turbine], farm: list[Turbine], store: StateStore, config: Config) -> None:
    """If the imported history has headings or vanes, go through the whole farm's again."""
    if not any(has_angles(turbine.state.baseline.history.read(store)) for turbine in imported):
        return
    records = headings_of([turbine.state.baseline.history for turbine in farm], store, config.window.ms)
    for turbine, record in zip(farm, records, strict=True):
        moved_deg = turn_deg(record.direction_shift_deg - turbine.state.heading.direction_shift_deg)
        if turbine.model and abs(moved_deg) >= LEAST_STEP_DEG:  # its model knows another north
            turbine.state.baseline.stale = True
        turbine.state.heading = record
