"""The headings in docs/detection.md: `python -m benchmarks.heading FARM... [--data DIR]`.

For each farm: its untouched `heading_shift` alarms, each checked against the raw headings; its `underperformance`
alarms with and without the headings; and injected steps.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.scoreboard import farms
from benchmarks.scoreboard.farms import Farm
from monitor.engine.alarms.life_cycle import Span, spans
from monitor.records import DAY_MS, SIGNALS, Alarm, Floats, Kind, Samples, iso
from monitor.studies.evaluate.faults import Fault
from monitor.studies.evaluate.study import Injection, Untouched, run_untouched, scored_period, usual_together

_FARMS = {"lhb": farms.lhb, "swapped": farms.swapped, "sdwpf": farms.sdwpf}
_STEP_DEG, _WITHIN_DAYS, _SIZED_WITHIN_DEG = 10, 21, 3
# The check sets the days before an alarm's raising against those before its onset.
_DAYS_BEFORE, _DAYS_AFTER = 21, 5
_LEAST_WINDOWS = 20
# A revision is for the injected step if its onset is this near.
_SAME_STEP_MS = 3 * DAY_MS
_LISTED_WITNESSES = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("farms", nargs="+", choices=list(_FARMS))
    parser.add_argument("--data", type=Path, default=Path(), help="the folder that holds sdwpf/")
    parser.add_argument("--dates", type=int, default=10, help="on how many dates to inject steps")
    arguments = parser.parse_args()
    for name in arguments.farms:
        [farm] = _FARMS[name](arguments.data)
        start, end = scored_period(farm.samples, farm.config)
        edges = np.linspace(start, end - _WITHIN_DAYS * DAY_MS, arguments.dates + 2)[1:-1]
        dates = [int(edge) // farm.config.window.ms * farm.config.window.ms for edge in edges]
        untouched = run_untouched(farm.samples, farm.config, dates)
        print(f"## {name}")
        _print_untouched(farm, untouched)
        _print_losses("with headings", untouched)
        _print_losses("without", run_untouched(_without_headings(farm.samples), farm.config, []))
        if dates:
            _print_injected(farm, untouched, dates)


def _of_kind(alarms: Sequence[Alarm], kind: Kind) -> list[Span]:
    return [span for span in spans(alarms) if span.raised.kind == kind]


def _published(alarms: Sequence[Alarm], *, again: bool = False) -> list[Alarm]:
    """The raisings of `heading_shift`, or its revisions for a further step."""
    raised = [alarm for alarm in alarms if alarm.kind == Kind.HEADING_SHIFT and alarm.state == "raised"]
    return [alarm for alarm in raised if alarm.is_first_raising != again]


def _print_untouched(farm: Farm, untouched: Untouched) -> None:
    checks = [_checked(farm.samples, alarm) for alarm in _published(untouched.alarms)]
    for line, _ in checks:
        print(line)
    print(f"{len(checks)} alarms; the raw medians show {sum(shown for _, shown in checks)} to within half their size")
    print(f"published again for a further step: {len(_published(untouched.alarms, again=True))} times")


def _checked(samples: Samples, alarm: Alarm) -> tuple[str, bool]:
    """The alarm in a line, and whether the raw headings bear it out."""
    against, size_deg = _against_each(samples, alarm), alarm.shift_deg or 0
    typical_deg = median(against.values()) if against else np.nan
    each = ", ".join(f"{name} {deg:+.1f}°" for name, deg in against.items() if len(against) <= _LISTED_WITNESSES)
    dates = f"onset {iso(alarm.onset)[:10]}, raised {iso(alarm.time)[:10]}"
    line = f"{alarm.turbine} {size_deg:+}° {alarm.cause}, {dates}; raw medians {typical_deg:+.1f}° {each}"
    return line, bool(abs(_wrapped(typical_deg - size_deg)) < abs(size_deg) / 2)


def _against_each(samples: Samples, alarm: Alarm) -> dict[str, float]:
    """How far the median difference from each other turbine has moved. It uses nothing of the detector."""

    def differences(start: int, end: int) -> dict[str, float]:
        part = samples.take(slice(*np.searchsorted(samples.time, (start, end))))
        part = part.take((part.signal("power_kw") > 0) & np.isfinite(part.signal("nacelle_deg")))
        own = part.take(part.turbine == part.names.index(alarm.turbine))
        result = {}
        for code, name in enumerate(part.names):
            other = part.take(part.turbine == code)
            _, ours, theirs = np.intersect1d(own.time, other.time, return_indices=True)
            if name != alarm.turbine and len(ours) >= _LEAST_WINDOWS:
                result[name] = _median_deg(own.signal("nacelle_deg")[ours] - other.signal("nacelle_deg")[theirs])
        return result

    before = differences(alarm.onset - _DAYS_BEFORE * DAY_MS, alarm.onset)
    after = differences(alarm.time - _DAYS_AFTER * DAY_MS, alarm.time)
    return {name: _wrapped(after[name] - before[name]) for name in sorted(before.keys() & after.keys())}


def _median_deg(angle_deg: Floats) -> float:
    mean_deg = np.angle(np.exp(1j * np.radians(angle_deg)).sum(), deg=True)
    return float(mean_deg + np.median((angle_deg - mean_deg + 180) % 360 - 180))


def _wrapped(angle_deg: float) -> float:
    return (angle_deg + 180) % 360 - 180


def _without_headings(samples: Samples) -> Samples:
    values = samples.values.copy()
    values[:, [SIGNALS.index("nacelle_deg"), SIGNALS.index("vane_deg")]] = np.nan
    return replace(samples, values=values)


def _print_losses(label: str, untouched: Untouched) -> None:
    start, end = untouched.period
    losses = [span.raised for span in _of_kind(untouched.alarms, Kind.UNDERPERFORMANCE)]
    in_alarm = sum(min(span.end, end) - span.raised.time for span in _of_kind(untouched.alarms, Kind.UNDERPERFORMANCE))
    share = in_alarm / (end - start) / len(untouched.rated_kw)
    listed = ", ".join(f"{alarm.turbine} {iso(alarm.time)[:10]} {alarm.cause}" for alarm in losses)
    print(f"underperformance {label}: {share:.2%} of the time, in {len(losses)} alarms: {listed}", flush=True)


def _print_injected(farm: Farm, untouched: Untouched, dates: Sequence[int]) -> None:
    """Steps to each side in turn. A small farm has a run for each turbine, and a large one a run for each date."""
    names = sorted(untouched.rated_kw)
    together = usual_together(len(names))
    stride = len(names) // together
    before = _published(untouched.alarms)
    delays, errors, missed, blamed = [], [], [], []
    told_again = 0
    for number, date in enumerate(dates):
        for first in range(stride) if together == 1 else [number % stride]:
            size_deg = _STEP_DEG * (-1) ** (number + first)
            end = date + _WITHIN_DAYS * DAY_MS
            faults = [Fault("heading", size_deg / 100, name, date, end) for name in names[first::stride]]
            alarms = Injection.after(untouched, farm.samples, farm.config, faults, to_the_end=False).run()
            new = {one.turbine: one for one in reversed(_published(alarms)) if one.time > date}
            revised = {one.turbine for one in _published(alarms, again=True) if abs(one.onset - date) <= _SAME_STEP_MS}
            for name in names[first::stride]:
                if alarm := new.pop(name, None):
                    delays.append((alarm.time - date) / DAY_MS)
                    errors.append(abs((alarm.shift_deg or 0) - size_deg))
                elif name in revised:
                    told_again += 1
                else:
                    missed.append(f"{name} {iso(date)[:10]}")
            as_before = {one.turbine for one in before if one.onset < end and one.time > date}
            blamed += [_checked(farm.samples, new[name])[0] for name in sorted(new.keys() - as_before)]
    sized = sum(error <= _SIZED_WITHIN_DEG for error in errors)
    runs = len(delays) + told_again + len(missed)
    print(f"injected ±{_STEP_DEG}°: {len(delays)} of {runs} raised within {_WITHIN_DAYS} days")
    print(f"{told_again} more revised an alarm that was standing")
    if delays:
        print(f"median delay {median(delays):.1f} days; {sized} sized within {_SIZED_WITHIN_DEG}°")
        print(f"median error {median(errors):.1f}°, largest {max(errors):.1f}°")
    print(f"missed: {missed}\nnew alarms on other turbines: {blamed}", flush=True)


if __name__ == "__main__":
    main()
