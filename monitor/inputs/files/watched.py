"""Which columns or tags hold the temperatures that the config names under `watch`."""

import difflib
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from monitor.config import Config
from monitor.inputs.files import vocabulary
from monitor.inputs.files.names import Meaning, key, meaning, split_unit, without_counters
from monitor.inputs.files.notes import listed, quoted

_TURBINE = re.compile(vocabulary.TURBINE_IN_NAME, re.IGNORECASE)
_PATH = re.compile(r"[./\\:|]| - ")
_PUNCTUATION = " _.:/\\|,-"
# Ranks, as in `Meaning`. The last part of a historian's path counts for less than a whole name.
_END_OF_PATH = 0
_OWN_NAME = 1
_NEAREST = 3

Found = dict[str | None, dict[int, Meaning]]  # by turbine, and then by place among the names


def of_whole_table(names: Sequence[str], config: Config) -> dict[int, Meaning]:
    """The names that are a watched temperature's as they stand."""
    found = (
        _match(name, config.watch, config) or _match(uncounted, config.watch, config)
        for name, uncounted in zip(names, without_counters(names), strict=True)
    )
    return {index: one for index, one in enumerate(found) if one}


def of_each_turbine(names: Sequence[str], turbines: Collection[str], config: Config) -> Found:
    """The names that are a watched temperature's and a turbine's. With no `turbines`, any that looks like one counts.

    The config may give the words that the turbines' names share, or the name of any one turbine's.
    """
    names = without_counters(names)
    sources = {component: _shared_words(source, names, turbines) for component, source in config.watch.items()}
    found: Found = {}
    for index, name in enumerate(names):
        for turbine, rest in without_turbine(name, turbines):
            if one := _match(rest, sources, config) or _match_end_of_path(rest, sources, config):
                found.setdefault(turbine, {})[index] = one
                break
    return found


def without_turbine(name: str, turbines: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each turbine that the name may belong to, and the rest of the name."""
    likely = [found[0] for found in _TURBINE.finditer(name)]
    for turbine in turbines or likely:
        # A turbine called "Farm T01" may be plain T01 here.
        written = turbine if turbine in name else next((one for one in likely if turbine.endswith(f" {one}")), None)
        for found in re.finditer(rf"(?<![A-Za-z\d]){re.escape(written)}(?!\d)", name) if written else ():
            before, after = name[: found.start()], name[found.end() :]
            if before.endswith(("(", "[")):
                before, after = before[:-1], after[1:]
            yield turbine, (before.rstrip(_PUNCTUATION) + after).strip(_PUNCTUATION)


def not_found(component: str, names: Sequence[str], config: Config) -> str:
    """The sentence for a watched temperature that is not among the names."""
    source = config.watch[component]
    nearest = difflib.get_close_matches(source, names, _NEAREST)
    choices = f"; the nearest names are {listed(map(quoted, nearest))}" if nearest else ""
    return f"no temperature {quoted(source)} (watch.{component}), so it is not watched{choices}"


def _shared_words(source: str, names: Sequence[str], turbines: Collection[str]) -> str:
    source = without_counters([source])[0]
    if source not in names and source not in (split_unit(name)[0] for name in names):
        return source
    return next((rest for _, rest in without_turbine(source, turbines)), source)


def _match(name: str, sources: dict[str, str], config: Config) -> Meaning | None:
    known = meaning(name, config.columns)
    if known and known.signal != "temperature_c":
        return None  # wind speed or power stays what it is
    found = meaning(name, {config.watched_columns[component]: source for component, source in sources.items()})
    if found and found.rank < 0:
        return found
    # As the monitor's own files have it.
    return Meaning(name, _OWN_NAME, "C") if name in config.watched else None


def _match_end_of_path(name: str, sources: dict[str, str], config: Config) -> Meaning | None:
    ends = (name[separator.end() :] for separator in _PATH.finditer(name))
    found = next((one for end in ends if key(end) and (one := _match(end, sources, config))), None)
    return replace(found, rank=_END_OF_PATH) if found else None
