"""A name for the turbine of each file that has no turbine column."""

import re
from collections.abc import Sequence

from monitor.config import Config
from monitor.inputs.files.layout import Layout
from monitor.inputs.files.names import tidy
from monitor.inputs.files.stamps import readings
from monitor.inputs.files.vocabulary import TURBINE_LINE
from monitor.records import iso

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_PERIOD = re.compile(
    rf"(?:(?<![a-z])(?:{_MONTH}|[hq][1-4])[-_ ]?)?(?<!\d)((?:19|20)\d\d)"
    rf"(?:[-_.]?(?:0[1-9]|1[0-2])(?:[-_.]?[0-3]\d)?|[-_ ]?(?:[hq][1-4]|{_MONTH}))?(?!\d)",
    re.IGNORECASE,
)


def turbine_names(layouts: Sequence[Layout], config: Config) -> list[str]:
    stated = [layout.table.stated(TURBINE_LINE) for layout in layouts]
    unnamed = [layout for layout, name in zip(layouts, stated, strict=True) if not name]
    stems = [_undated(layout) if len(unnamed) > 1 else layout.table.source.stem for layout in unnamed]
    options = [stems, [layout.table.source.folder for layout in unnamed]]
    if len(config.turbines) == 1:
        options.insert(0, [*config.turbines] * len(unnamed))
    names = iter(next((names for names in options if not _clash(unnamed, names)), stems))
    return [tidy(name or next(names)) for name in stated]


def _undated(layout: Layout) -> str:
    """T01_2014 and T01_2015 are one turbine, but WTG_2001 and WTG_2002 with data of 2020 are two."""
    source, examples = layout.table.source, layout.table.examples(layout.time[0])
    years = {iso(ms)[:4] for text in examples[:1] + examples[-1:] for ms in readings(text).values()}
    if not years & set(_PERIOD.findall(source.stem)):
        return source.stem
    rest = _PERIOD.sub(lambda found: "\0" if found[1] >= min(years) else found[0], source.stem)
    return "_".join(filter(None, (part.strip("-_. ") for part in rest.split("\0")))) or source.folder


def _clash(layouts: Sequence[Layout], names: Sequence[str]) -> bool:
    """Whether the names would give one turbine two different records of the same time."""
    seen: dict[tuple[str, ...], tuple[int, list[str]]] = {}
    for number, (layout, name) in enumerate(zip(layouts, names, strict=True)):
        rows, long = layout.table.sample, layout.long
        keys = [*layout.time, long["tag"]] if long else layout.time
        measured = [long["value"]] if long else [channel.index for channel in layout.channels[:2]]
        differing = 0
        for row in rows:
            values = [row[index] for index in measured]
            owner, known = seen.setdefault((name, *(row[index] for index in keys)), (number, values))
            differing += owner != number and known != values
        if differing * 2 > len(rows):
            return True
    return False
