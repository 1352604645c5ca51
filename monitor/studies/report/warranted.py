"""Reading `farm.power_curve`: a table with a column of wind speeds and a column of power."""

import re
from pathlib import Path

import numpy as np

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files.notes import Notes, quoted
from monitor.inputs.files.numbers import Numbers
from monitor.inputs.files.sources import find_tables, reading
from monitor.inputs.files.table import Table, as_text
from monitor.records import SIGNAL_RANGES, Floats, Ints
from monitor.studies.report.bins import Curve

_EXAMPLE = "it needs a header such as wind_speed_ms,power_kw, and then a row for each wind speed"
_WIND = re.compile(r"wind|speed|m/s|^(ws|v)(?![a-z])")
_POWER = re.compile(r"power|leistung|puissance|potencia|(?<![a-z])[km]w(?![a-z])|^p(?![a-z])")
_NOT_POWER = re.compile(r"coef|(?<![a-z])c[pt](?![a-z])|sound|noise")
_POWER_UNITS_KW = {"w": 0.001, "kw": 1.0, "mw": 1_000.0}
_WIND_UNITS_MS = {"km/h": 1 / 3.6, "kmh": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600}
# Fewer points cannot follow a curve's bends.
_FEWEST_POINTS = 5
# Physics: on its way up to rated power a curve does not fall, bar this share of it for rounding.
_DIP = 0.02


def read_power_curve(config: Config) -> Curve | None:
    """In m/s and kW, in order of wind speed. None if the config names no file."""
    if config.farm.power_curve is None:
        return None
    try:
        return _read(config.farm.power_curve, config)
    except InputError as error:
        raise InputError(f"farm.power_curve: {error}") from None


def _read(path: Path, config: Config) -> Curve:
    # The names and units of the farm's exports say nothing of this file.
    plain = Config(files=config.files.model_validate(config.files.model_dump(include={"encoding", "decimal"})))
    notes = Notes()
    tables = find_tables([path], plain, notes)
    if len(tables) != 1:
        raise InputError(f"{path} holds {len(tables)} tables; give the curve as a file of its own")
    table = tables[0]
    wind_column, power_column = _columns(table, config.farm.power_curve_density_kgm3)
    with reading(table.label):
        lines, wind, power = _rows(table, wind_column, power_column, plain, notes)
    wind_ms = wind * _factor(table.header[wind_column], _WIND_UNITS_MS)
    power_kw = power * _factor(table.header[power_column], _POWER_UNITS_KW)
    order = np.argsort(wind_ms, kind="stable")
    curve = Curve(wind_ms[order], power_kw[order])
    _check(curve, lines[order], table)
    return curve


def _columns(table: Table, density_kgm3: float) -> tuple[int, int]:
    names = [name.lower() for name in table.header]
    power = [index for index, name in enumerate(names) if _POWER.search(name) and not _NOT_POWER.search(name)]
    wind = [index for index, name in enumerate(names) if _WIND.search(name) and index not in power]
    wind = [index for index in wind if "rotor" not in names[index]]
    if len(power) != 1:  # a maker's table often has a column for each air density
        power = [index for index, name in enumerate(names) if density_kgm3 in _decimals(name)] or power
    for what, found in (("wind speed", wind), ("power", power)):
        if len(found) != 1:
            columns = ", ".join(quoted(name) for name in table.header)
            raise InputError(f"{table.label}: {len(found)} columns look like {what} among {columns}; {_EXAMPLE}")
    return wind[0], power[0]


def _decimals(name: str) -> list[float]:
    return [float(number.replace(",", ".")) for number in re.findall(r"\d[.,]\d+", name)]


def _rows(table: Table, wind: int, power: int, config: Config, notes: Notes) -> tuple[Ints, Floats, Floats]:
    numbers = Numbers(table, (wind, power), (power,), config, notes)
    rows = []
    for chunk in table.read([wind, power], notes):
        every = np.ones(len(chunk.lines), dtype=bool)
        values = np.column_stack([numbers.read(chunk, column, every) for column in (wind, power)])
        texts = zip(*(as_text(chunk.cells[column]).to_pylist() for column in (wind, power)), strict=True)
        for line, pair, cells in zip(chunk.lines.tolist(), values, texts, strict=True):
            if np.isfinite(pair).all():
                rows.append((line, *pair))
            elif any(cell and cell.strip("-") for cell in cells):
                found = " and ".join(quoted(cell or "") for cell in cells)
                raise InputError(f"{table.place(line)}: {found} are not a wind speed and a power; mend or remove it")
    if skipped := [sentence for sentence in notes.sentences() if "skipped" in sentence]:
        raise InputError(f"{skipped[0]} A curve needs every row: mend it")
    if len(rows) < _FEWEST_POINTS:
        raise InputError(f"{table.label} has {len(rows)} points, and a curve needs {_FEWEST_POINTS}; {_EXAMPLE}")
    lines, wind_values, power_values = np.array(rows).T
    return lines.astype(np.int64), wind_values, power_values


def _factor(name: str, units: dict[str, float]) -> float:
    words = re.findall(r"[a-z/]+", re.sub(r"(?<![a-z])([km])[ _]w(?![a-z])", r"\1w", name.lower()))
    return next((units[word] for word in words if word in units), 1.0)


def _check(curve: Curve, lines: Ints, table: Table) -> None:
    wind, power = curve.wind_ms, curve.power_kw
    if power.max() <= 0:
        raise InputError(f"{table.label}: no power is above zero; {_EXAMPLE}")
    (least_ms, most_ms), (least_kw, most_kw) = SIGNAL_RANGES["wind_speed_ms"], SIGNAL_RANGES["power_kw"]
    rising = np.arange(len(power)) <= power.argmax()
    faults = {
        "is no wind speed in m/s; check the columns' names": (wind < least_ms) | (wind > most_ms),
        "is no power in kW; name the unit in the header, as in Power (W)": (power < least_kw) | (power > most_kw),
        "repeats a wind speed; give one curve, with one row for each": np.diff(wind, prepend=-1) == 0,
        "falls before rated power; check it and the row before": rising
        & (np.diff(power, prepend=power[0]) < -_DIP * power.max()),
    }
    for fault, rows in faults.items():
        if rows.any():
            row = int(rows.argmax())
            raise InputError(f"{table.place(int(lines[row]))}: {power[row]:g} kW at {wind[row]:g} m/s {fault}")
