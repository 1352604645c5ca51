"""Names that hold more than a signal: each turbine's own columns, and names under a prefix or a heading."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from monitor.inputs.files import vocabulary
from monitor.inputs.files.names import Meaning, has_word, key, split_unit, turbine_and_meaning, without_counters

Group = dict[int, Meaning]  # by place in the header
# Added to the rank of a name with unknown words in it, so that any name known in full wins.
_UNSURE = 10
_PATH = re.compile(r"[./\\:|]| - ")
_TURBINE = re.compile(vocabulary.TURBINE_IN_NAME, re.IGNORECASE)
_FARM = re.compile(f"({vocabulary.WHOLE_FARM})$", re.IGNORECASE)
_ANOTHER_THING = f"{vocabulary.OTHER_QUANTITY}|{vocabulary.COMPONENT}"
_WIND_AND_POWER = ("wind_speed_ms", "power_kw")
_SENSOR_NUMBER = re.compile(r"(sensor ?)?\d+ ?m?", re.IGNORECASE)


def grouped(names: Sequence[str], plain: Collection[int], columns: Mapping[str, str]) -> dict[str, Group]:
    """The columns that name a signal and something else, by that something.

    `plain` columns are left out, and so are a possible power, an oil temperature and their like.
    """
    groups: dict[str, Group] = {}
    for index, name in enumerate(without_counters(names)):
        if index not in plain and (both := turbine_and_meaning(name, columns)):
            groups.setdefault(both[0], {})[index] = both[1]
    groups = {label: own for label, own in groups.items() if not _FARM.search(label)}
    signals = {label: own for label, own in groups.items() if not has_word(label, _ANOTHER_THING)}
    if any(is_whole(own, _WIND_AND_POWER, label) for label, own in signals.items()):
        return signals
    # Such a word may also be in a farm's name, as in Bear Creek T1.
    numbered = {label: own for label, own in groups.items() if label[-1].isdigit()}
    turbines = {label: own for label, own in numbered.items() if is_whole(own, _WIND_AND_POWER, label)}
    return signals | turbines if len(turbines) > 1 else signals


def for_any_turbine(columns: Mapping[str, str], names: Sequence[str]) -> dict[str, str]:
    """`columns` with the turbine's name taken out, where it names one turbine's column among its fellows."""
    general = dict(columns)
    for signal, configured in columns.items():
        if signal not in ("time", "turbine") and _TURBINE.search(configured):
            shared = _without_turbine(without_counters([configured])[0])
            if shared and sum(_without_turbine(name) == shared for name in without_counters(names)) > 1:
                general[signal] = shared
    return general


def _without_turbine(name: str) -> str:
    return _TURBINE.sub("", split_unit(name)[0], count=1).strip(" _.:/\\|,-()[]")


def by_turbine(groups: Mapping[str, Group], needed: Collection[str], known: Collection[str]) -> dict[str, Group]:
    """The groups that are turbines, under their names. `T1.Grid` and `T1.Nacelle` are both `T1`."""
    whole = {label: dict(own) for label, own in groups.items() if is_whole(own, needed, label)}
    owners = {_turbine_in(label): label for label in sorted(whole, key=len, reverse=True)}
    turbines = dict(whole)
    for label, own in groups.items():
        if label not in whole and (name := _turbine_in(label)):
            turbines.setdefault(owners.get(name, name), {}).update(_unsure(own, keep_vague=needed))
    short = {label: _last_part(label) for label in turbines}
    apart = len(set(short.values())) == len(turbines) and not any(map(str.isdigit, short.values()))
    others = {label: own for label, own in groups.items() if label not in whole and not _turbine_in(label)}
    return others | {short[label] if apart and label not in known else label: own for label, own in turbines.items()}


def is_whole(own: Group, needed: Collection[str], label: str) -> bool:
    """Whether the group has the signals that make a turbine. Where none are needed, its name must show it."""
    return set(needed) <= {one.signal for one in own.values()} if needed else bool(_TURBINE.fullmatch(label))


def has_only_power(own: Group, label: str) -> bool:
    """Whether the group is a turbine that relies on a wind speed measured elsewhere."""
    named = re.fullmatch(vocabulary.TURBINE_NAME, label.casefold())  # L1, L2 and L3 are phases
    return bool(named) and any(one.signal == "power_kw" for one in own.values())


def under_headings(groups: Mapping[str, Group], names: Sequence[str], required: Collection[str]) -> Group:
    """Columns such as `Nacelle - Air Density` or `wind_speed_3`, for a table that has no plainer ones."""
    found: Group = {}
    for label, own in groups.items():
        if _SENSOR_NUMBER.fullmatch(label):
            found |= _unsure(own, keep_vague=required)
        elif re.fullmatch(vocabulary.HEADING, key(label)):
            found |= _unsure(own)
        else:
            found |= {index: one for index, one in _unsure(own).items() if _PATH.search(split_unit(names[index])[0])}
    return found


def names_a_turbine(label: str, known: Collection[str]) -> bool:
    """Whether the one prefix of a table's names is a turbine, as `T01` is and `raw` is not."""
    numbered = bool(re.search(r"\d", label)) and not _SENSOR_NUMBER.fullmatch(label)
    return label in known or (numbered and not has_word(label, vocabulary.PLAIN))


def _unsure(own: Group, keep_vague: Collection[str] = ()) -> Group:
    return {
        index: one if one.rank < 0 else replace(one, rank=one.rank + _UNSURE)
        for index, one in own.items()
        if one.signal in keep_vague or not one.vague
    }


def _turbine_in(label: str) -> str | None:
    found = _TURBINE.findall(label)
    return found[-1] if found else None


def _last_part(label: str) -> str:
    """A historian's path, such as Farm.T01.Analog, has the turbine as its last numbered part."""
    parts = [part.strip() for part in _PATH.split(label)]
    return next((part for part in reversed(parts) if _TURBINE.search(part)), parts[-1])
