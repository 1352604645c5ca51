"""Long tables: one value a row, named by a tag."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files.arrays import EMPTY_TEXT, to_mask
from monitor.inputs.files.layout import Channel, Chooser, Layout
from monitor.inputs.files.limits import check_tags
from monitor.inputs.files.names import split_unit
from monitor.inputs.files.notes import Notes, listed, quoted
from monitor.inputs.files.sources import reading
from monitor.inputs.files.table import Chunk, as_text, distinct
from monitor.records import Ints, Mask, Samples


def tags(chunk: Chunk, layout: Layout) -> tuple[list[str], Ints]:
    """Tags with their unit in brackets, as a column's name would have it."""
    cells = as_text(chunk.cells[layout.long["tag"]])
    units = as_text(chunk.cells[layout.long["unit"]]) if "unit" in layout.long else EMPTY_TEXT
    pairs, rows = distinct(pc.binary_join_element_wise(cells, units, "\0"))
    names = []
    for tag, _, unit in (pair.partition("\0") for pair in pairs):
        names.append(f"{tag} ({unit})" if split_unit(f"({unit})")[1] and not split_unit(tag)[1] else tag)
    return names, rows


def bad_quality(chunk: Chunk, layout: Layout) -> Mask:
    """Only words count: systems disagree on whether 0 is good."""
    if "quality" not in layout.long:
        return np.zeros(len(chunk.lines), dtype=bool)
    words = as_text(chunk.cells[layout.long["quality"]])
    bad = pc.match_substring_regex(words, "^(bad|uncertain|invalid|false)", ignore_case=True)
    return to_mask(bad)


def tag_channels(layouts: Sequence[Layout], config: Config, notes: Notes) -> tuple[list[str], list[Channel]]:
    """All tags, and those that are read. Long tables are judged together, since an export may have a file a tag."""
    seen: dict[str, None] = {}
    for layout in layouts:
        columns = [layout.long[part] for part in ("tag", "unit") if part in layout.long]
        with reading(layout.table.label):
            for chunk in layout.table.read(columns, Notes()):
                seen |= dict.fromkeys(filter(None, tags(chunk, layout)[0]))
                check_tags(layout.table.label, len(seen))
    names, table = list(seen), layouts[0].table
    if not names:
        raise InputError(f"{table.label}: no rows of data")
    chooser = Chooser(table, names, config, notes, "tag")
    channels = chooser.channels(several_turbines=layouts[0].turbine is None)
    if unused := sorted(set(names) - {channel.name for channel in channels}):
        notes.say(table.label, f"tags not used: {listed(map(quoted, unused))}")
    return names, channels


def gathered(samples: Samples) -> Samples:
    """Time-ordered values, joined into one row a turbine and time. A repeated value starts another row."""
    import pandas as pd  # slow to import, and most files have no use for it

    filled = ~np.isnan(samples.values)
    signal = np.where(filled.any(axis=1), filled.argmax(axis=1), -1)
    keys = pd.DataFrame({"time": samples.time, "turbine": samples.turbine, "signal": signal})
    keys["repeat"] = np.where(signal < 0, 0, keys.groupby(["time", "turbine", "signal"]).cumcount())
    row = keys.groupby(["time", "turbine", "repeat"], sort=False).ngroup().to_numpy()
    _, first = np.unique(row, return_index=True)
    values = np.full((len(first), len(samples.signals)), np.nan)
    rows, columns = np.nonzero(filled)
    values[row[rows], columns] = samples.values[rows, columns]
    return Samples(samples.names, samples.turbine[first], samples.time[first], values, samples.watched)
