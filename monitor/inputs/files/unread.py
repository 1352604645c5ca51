"""The columns that look like signals and were not read."""

import re
from collections.abc import Collection, Sequence

from monitor.inputs.files import vocabulary
from monitor.inputs.files.names import has_word, key, meaning, split_unit
from monitor.inputs.files.notes import listed, quoted
from monitor.inputs.units import find_unit

_NAMED_A_SIGNAL = 2
# The monitor's own windows.csv has this beside its signals.
_OWN_RESULTS = ("expected_power_kw",)


def looks_like(signal: str, name: str) -> bool:
    """Whether the name has a word of the signal's in it."""
    hint, known = vocabulary.SIGNALS[signal].hint, meaning(name, {})
    if known:
        return known.signal == signal
    bare, unit = split_unit(name)
    return bool(hint and re.search(hint, key(bare))) and (unit is None or find_unit(signal, unit) is not None)


def left_unread(names: Sequence[str], used: Collection[int], read: Collection[str]) -> str | None:
    """A sentence with a few names for each signal: first for those that the table was found to lack."""
    signals = sorted((one for one in vocabulary.SIGNALS if one not in ("time", "turbine")), key=read.__contains__)
    left: dict[str, list[str]] = {signal: [] for signal in signals}
    for index, name in enumerate(names):
        if index not in used and name not in _OWN_RESULTS:
            signal = next((one for one in signals if looks_like(one, name)), None)
            if signal and _is_worth_naming(signal, name, signal in read):
                left[signal].append(name)
    parts = [
        f"{listed(map(quoted, sorted(own, key=_is_other_quantity)), _NAMED_A_SIGNAL)} (columns.{signal})"
        for signal, own in left.items()
        if own
    ]
    return f"not read, though they look like signals: {'; '.join(parts)}" if parts else None


def _is_worth_naming(signal: str, name: str, has_another: bool) -> bool:
    """Extremes and a gearbox's temperatures are no doubt something else, and would bury the rest."""
    extreme = has_word(name, vocabulary.STATISTICS) and not has_word(name, vocabulary.MEAN)
    if (extreme and signal != "wind_speed_std_ms") or has_word(name, vocabulary.COMPONENT):
        return False
    return not (has_another and signal == "temperature_c" and not meaning(name, {}))


def _is_other_quantity(name: str) -> bool:
    return has_word(name, vocabulary.OTHER_QUANTITY)
