from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import AsJson, OptionalConfig, moment
from monitor.cli.study import ReportFolder, StudyFiles, answer, load
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.config import Config

Period = tuple[str, str] | None


class SecondInput(StrEnum):
    DIRECTION = "direction"
    TEMPERATURE = "temperature"
    DENSITY = "density"
    TURBULENCE = "turbulence"
    SHEAR = "shear"
    HUMIDITY = "humidity"


def compare(
    turbine: Annotated[str, typer.Option(metavar="NAME", help="The turbine in question.")],
    files: StudyFiles = None,
    config: OptionalConfig = None,
    at: Annotated[str | None, typer.Option(metavar="DATE", help="Compare all after this date with all before.")] = None,
    before: Annotated[Period, typer.Option(metavar="START END", help="The reference period, up to END.")] = None,
    after: Annotated[Period, typer.Option(metavar="START END", help="The period to compare with it.")] = None,
    against: Annotated[str | None, typer.Option(metavar="NAME", help="Compare with this turbine instead.")] = None,
    during: Annotated[Period, typer.Option(metavar="START END", help="Limit --at or --against to this.")] = None,
    second_input: Annotated[SecondInput | None, typer.Option(help="An input beside wind speed.")] = None,
    confidence: Annotated[float, typer.Option(help="Of the band, from 0.5 to 0.999.")] = 0.9,
    rotor_diameter: Annotated[float | None, typer.Option(metavar="METRES", help="For the power coefficient.")] = None,
    out: ReportFolder = Path(),
    as_json: AsJson = False,
) -> None:
    """Find where two power curves differ: two periods of a turbine, or two turbines."""
    if [at is not None, bool(before or after), against is not None].count(True) != 1 or bool(before) != bool(after):
        raise InputError("give one of: --at DATE; --before START END with --after START END; --against TURBINE")
    if during and before:
        raise InputError("--during goes with --at or --against")
    if against == turbine:
        raise InputError("--against must name another turbine")
    if not 0.5 <= confidence <= 0.999:
        raise InputError("--confidence must be from 0.5 to 0.999, such as 0.9")
    if rotor_diameter is not None and not 1 <= rotor_diameter <= 500:
        raise InputError("--rotor-diameter must be from 1 to 500 metres")

    from monitor.records import check_turbines
    from monitor.studies.compare import study
    from monitor.studies.compare.pairs import Side
    from monitor.studies.compare.report import report
    from monitor.studies.compare.summary import SECOND_INPUTS, summary

    settings, turbines = load(files, config)
    check_turbines([turbine] if against is None else [turbine, against], turbines)
    site, (start, end) = turbines[turbine], _period(during, "--during", settings)
    if against is not None:
        for time in (site["time"], turbines[against]["time"]):
            start, end = (max(start, int(time[0])), min(end, int(time[-1]) + 1)) if len(time) else (start, end)
        if start >= end:
            raise InputError(f"{turbine} and {against} have no time in common" + " within --during" * bool(during))
        sides = [Side(name, study.between(turbines[name], start, end)) for name in (against, turbine)]
    else:
        periods = _periods(at, before, after, (start, end), settings)
        sides = [Side(f"{turbine} {label}", study.between(site, *period)) for label, period in periods]

    comparison = study.compare(
        sides[0],
        sides[1],
        site,
        settings.window.ms,
        second_input=SECOND_INPUTS[second_input][0] if second_input else None,
        confidence=confidence,
        rotor_diameter_m=rotor_diameter,
    )
    result = summary(comparison)
    result.update(farm=settings.farm.name, turbine=turbine, against=against)
    if against is not None:
        result["notes"].append("Each turbine's wind is from its own anemometer, whose bias shows as a difference too.")
    answer(result, out / "compare.html", lambda: report(comparison, settings.farm.name, result), as_json=as_json)


def _periods(
    at: str | None, before: Period, after: Period, limits: tuple[int, int], config: "Config"
) -> list[tuple[str, tuple[int, int]]]:
    """The reference period and the other, each with the words for it."""
    if at is not None:
        split, (start, end) = moment(at, "--at", config), limits
        return [(f"before {at}", (start, min(split, end))), (f"from {at}", (max(split, start), end))]
    assert before and after
    first, second = _period(before, "--before", config), _period(after, "--after", config)
    if first[0] < second[1] and second[0] < first[1]:
        raise InputError("--before and --after overlap in time")
    return [("from {} to {}".format(*before), first), ("from {} to {}".format(*after), second)]


def _period(texts: Period, option: str, config: "Config") -> tuple[int, int]:
    from monitor.records import LATEST_MS

    if not texts:
        return 0, LATEST_MS
    start, end = (moment(text, option, config) for text in texts)
    if start >= end:
        raise InputError(f"{option}: the start must come before the end")
    return start, end
