"""What a column's name says: its signal, its unit, and what else stands in it."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from monitor.inputs.files import vocabulary
from monitor.inputs.units import find_unit, is_unit

_ROWS = [
    (signal, rank, pattern)
    for signal, names in vocabulary.SIGNALS.items()
    for rank, pattern in ((1, names.usual), (2, names.fallback))
    if pattern
] + [("time", 3, vocabulary.PERIOD_START)]
_FILLER = f"{vocabulary.MEAN}|{vocabulary.PLAIN}"
_NAME = re.compile(
    f"(?P<before>(?:{_FILLER}|{vocabulary.SOURCE})*?)"
    f"(?P<core>{'|'.join(f'(?P<row{row}>{pattern})' for row, (_, _, pattern) in enumerate(_ROWS))})"
    f"(?P<after>(?:{_FILLER})*)"
)
_SIMPLIFIED = str.maketrans(vocabulary.TRADITIONAL, vocabulary.SIMPLIFIED)
# The ordinal sign stands in for the degree sign, and would otherwise become an "o".
_SIGNS = str.maketrans("º【】〔〕", "°[][]")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_COUNTER = re.compile(r"\s*\((\d+)\)\s*$")
# Words end at punctuation, at a digit and at a capital; in Chinese, any character may start one.
_WORDS = re.compile(r"\d+|[\u3400-\u9fff]|[A-Z]+(?![^\W\d_A-Z\u3400-\u9fff])|[^\W\d_][^\W\d_A-Z\u3400-\u9fff]*")
_WIND_FARM = re.compile(r"wind[ _-]?(farm|park|turbine)[\W_]*(\d|[a-z]\b)", re.IGNORECASE)
_PUNCTUATION = " _.:/\\|,-()[]"
_MOST_WORDS = 24
# A share of rated power, or an energy, ranks this far behind: it is read only where there is no power itself.
_LAST_RESORT = 100
_LONGEST_NAME = 200
_LONGEST_UNIT = len("metrespersecond")


@dataclass(frozen=True)
class Meaning:
    signal: str
    rank: int  # lower wins: below 0 is named in the config, 0 is the signal's own name
    unit: str | None = None  # as the name spells it
    mean: bool = False  # the name says that it is a mean
    vague: bool = False  # a bare word such as "temperature"


def key(name: str) -> str:
    """A name's letters and digits, without case or accents, and in simplified Chinese."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name.casefold())).translate(_SIMPLIFIED)


def tidy(name: str) -> str:
    """Names that look alike are alike, whichever way their accents and spaces were encoded."""
    return " ".join(unicodedata.normalize("NFC", name).replace("\0", "").split())


def by_position(width: int) -> list[str]:
    """The names of the columns of a table that has no header."""
    return [f"column {number}" for number in range(1, width + 1)]


def without_counters(names: Sequence[str]) -> list[str]:
    """Names without the column numbers that Vestas appends. Numbers that repeat are turbines, and stay."""
    numbers = [found[1] for name in names if (found := _COUNTER.search(name))]
    counted = len(numbers) == len(set(numbers))
    return [_COUNTER.sub("", name) if counted else name for name in names]


@lru_cache(maxsize=8192)
def split_unit(name: str) -> tuple[str, str | None]:
    """A name without its unit, which may stand in any brackets anywhere in it, and that unit."""
    name = unicodedata.normalize("NFKC", name.translate(_SIGNS))
    for found in reversed(list(_BRACKETS.finditer(name))):
        if is_unit(found[1]) or re.fullmatch(vocabulary.OTHER_UNITS, found[1].strip(), re.IGNORECASE):
            return (name[: found.start()].rstrip() + name[found.end() :]).strip(), found[1].strip()
    return name.strip(), None


def role(name: str) -> str | None:
    """The column's job in a long table or a status log."""
    letters = key(name)
    return next((role for role, pattern in vocabulary.ROLES.items() if re.fullmatch(pattern, letters)), None)


def meaning(name: str, columns: Mapping[str, str]) -> Meaning | None:
    """The signal that the whole name stands for, by the config's `columns` or else by the vocabulary."""
    known = _recognised(name)
    for signal, configured in columns.items():
        bare, unit = split_unit(name)
        spellings = {key(configured), *([f"column{configured}"] if configured.isdigit() else [])} - {""}
        if spellings & {key(name), key(bare)}:
            if unit is None:
                unit = known.unit if known and known.signal == signal else _last_word_unit(signal, bare)
            return Meaning(signal, -2 if configured.strip() == name.strip() else -1, unit)
    if known and (stated := find_unit(known.signal, known.unit or "")) and stated.of:
        return replace(known, rank=known.rank + _LAST_RESORT)
    return known


def _last_word_unit(signal: str, name: str) -> str | None:
    found = re.search(r"[\s_]((?:k?m[/_])?[^\s_]{2,})$", name)
    return found[1] if found and find_unit(signal, found[1]) else None


@lru_cache(maxsize=16384)
def _recognised(name: str) -> Meaning | None:
    if len(name) > _LONGEST_NAME:
        return None
    bare, unit = split_unit(name)
    if bare.lower() in vocabulary.SIGNALS:
        own = bare.lower().rpartition("_")[2]
        return Meaning(bare.lower(), 0, unit or (own if find_unit(bare.lower(), own) else None))
    letters = key(bare.replace("%", "pct"))
    if not _NAME.match(letters):
        return None
    if found := _looked_up(letters):
        # "P (hPa)" is not power, and neither is "Power (kVA)".
        fits = unit is None or found.signal == "time" or find_unit(found.signal, unit)
        return replace(found, unit=unit) if fits else None
    for cut in range(len(letters) - 1, max(0, len(letters) - _LONGEST_UNIT - 1), -1):
        tail = re.sub(f"(?:{_FILLER})*$", "", letters[cut:])
        found = _looked_up(letters[:cut]) if is_unit(tail) else None
        named = find_unit(found.signal, tail) if found else None
        # A logger gives the unit twice, in the name and in a row of units.
        if found and named and (unit is None or find_unit(found.signal, unit) == named):
            return replace(found, unit=tail)
    # Brackets after a time often give its format or zone.
    outside = _recognised(_BRACKETS.sub("", bare)) if _BRACKETS.search(bare) else None
    return outside if outside and outside.signal == "time" else None


def _looked_up(letters: str) -> Meaning | None:
    if not (found := _NAME.fullmatch(letters)):
        return None
    signal, rank, _ = next(entry for row, entry in enumerate(_ROWS) if found[f"row{row}"] is not None)
    vague = bool(re.fullmatch(vocabulary.VAGUE, found["core"]))
    if vague and signal in ("temperature_c", "pressure_hpa") and re.search(vocabulary.SOURCE, found["before"]):
        return None  # a turbine's temperature is not the air's
    mean = bool(re.search(vocabulary.MEAN, f"{found['before']} {found['after']}"))
    return Meaning(signal, rank, mean=mean, vague=vague)


def words_of(text: str) -> list[str]:
    """The first words of a name, each as `key` gives it."""
    return [key(word) for word in _WORDS.findall(text)][:_MOST_WORDS]


def has_word(text: str, pattern: str) -> bool:
    """Whether a word of the text, or a few neighbours together, is one of the pattern's."""
    words = words_of(text)
    runs = ("".join(words[at : at + count]) for at in range(len(words)) for count in (1, 2, 3))
    return any(re.fullmatch(pattern, run) for run in runs)


def turbine_and_meaning(name: str, columns: Mapping[str, str]) -> tuple[str, Meaning] | None:
    """The longest run of words that names a signal, and the rest of the name, which may be a turbine's.

    `Wind speed (m/s) T01 Avg` gives `T01`. A maximum or a nacelle's temperature gives nothing.
    """
    return _split(name, tuple(columns.items()))


@lru_cache(maxsize=16384)
def _split(name: str, configured: tuple[tuple[str, str], ...]) -> tuple[str, Meaning] | None:
    bare, unit = split_unit(name[:_LONGEST_NAME])
    columns, suffix = dict(configured), f" ({unit})" if unit else ""
    options = []
    for start, end in _runs_of_words(bare):
        found = meaning(bare[start:end] + suffix, columns)
        if found and found.signal not in ("time", "turbine") and not _WIND_FARM.match(bare, start):
            options.append((found.rank < 0, end - start, start, end, found))
    if not options:
        return None
    *_, start, end, found = max(options, key=lambda option: option[:3])
    sides = [_without_fillers(side) for side in (bare[:start], bare[end:])]
    rest = " ".join(filter(None, sides))
    if not key(rest) or has_word(rest, vocabulary.STATISTICS):
        return None
    if found.vague and found.signal == "temperature_c" and has_word(rest, vocabulary.INDOORS):
        return None
    return rest, replace(found, mean=has_word(bare, vocabulary.MEAN))


def _runs_of_words(text: str) -> Iterator[tuple[int, int]]:
    words = list(_WORDS.finditer(text))[-_MOST_WORDS:]
    # No run cuts a turbine's name in two, as "P" would cut P01.
    inside = [range(one.start() + 1, one.end()) for one in re.finditer(r"(?<![A-Za-z\d])[A-Z]{1,3}\d+", text)]
    whole = len(inside) > 1 or (len(inside) == 1 and len(words) > 2)
    for first, word in enumerate(words):
        for last in words[first:]:
            if not (whole and any(word.start() in name or last.end() in name for name in inside)):
                yield word.start(), last.end()


def _without_fillers(text: str) -> str:
    edge = rf"^(?:{_FILLER})(?![a-z\d])|(?<![a-z\d])(?:{_FILLER})$"
    text = text.strip(_PUNCTUATION)
    while (shorter := re.sub(edge, "", text, flags=re.IGNORECASE).strip(_PUNCTUATION)) != text:
        text = shorter
    return text + ")" * (text.count("(") - text.count(")"))
