"""The components' temperatures among a table's names, each with a name of ours, for `init` to offer."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from monitor.inputs.files import vocabulary
from monitor.inputs.files.names import has_word, key, meaning, split_unit, words_of
from monitor.inputs.units import find_unit
from monitor.records import COMPONENT_NAME, SIGNALS, component_of

_TEMPERATURE = "temp(eratur[ea]?)?s?|tmp|温度?"
_OUTDOORS = "ambiente?|amb|outdoor|outside|external|exterior|exterieure?|aussen|umgebung|环境|舱外|室外"
_NO_NAME = re.compile(f"{_TEMPERATURE}|{vocabulary.MEAN}|{vocabulary.PLAIN}|{vocabulary.SOURCE}|de|del|la|du|do|of|c")
# ENGIE's open data and SDWPF name their thermometers by initials.
_INITIALS = {
    "gb1t": "gearbox_bearing_1",
    "gb2t": "gearbox_bearing_2",
    "gost": "gearbox_oil",
    "git": "gearbox_inlet",
    "db1t": "generator_bearing_1",
    "db2t": "generator_bearing_2",
    "dst": "generator_stator",
    "rbt": "rotor_bearing",
    "yt": "nacelle",
    "rt": "hub",
    "itmp": "nacelle",
}
# Our word: what vendors and languages have for it.
_WORDS = {
    "bearing": "bear|brg|be|lager|palier|roulement|rodamiento|cojinete|rolamento|mancal|轴承",
    "gearbox": "gbx|gb|getriebe|multiplicateur|multiplicadora?|齿轮箱",
    "generator": "gen|generatrice|generador|gerador|发电机",
    "oil": "ol|huile|aceite|oleo|油",
    "stator": "estator|定子",
    "winding": "wdg|wicklung|bobinado|绕组",
    "transformer": "trafo|transformateur|transformador|变压器",
    "converter": "conv|umrichter|变流器|变频器",
    "nacelle": "nac|nacel|gondel|gondola|机舱",
    "hydraulic": "hyd|液压",
    "main": "主",
    "front": "前",
    "rear": "后",
    "hub": "nabe|轮毂",
}
_CHINESE = re.compile("|".join(re.findall(r"[\u3400-\u9fff]+", "|".join(_WORDS.values()))))
# Parts that the load heats, and whose failure stops a turbine for weeks. A cabinet follows its thermostat.
_DRIVETRAIN = re.compile("bearing|gear|stator|winding|generator|lager|getriebe|transformer(?!.*(cell|room))")
_LONGEST_STEM = 44  # leaves room for a number


class Thermometer(NamedTuple):
    component: str
    source: str
    of_drivetrain: bool


def thermometers(names: Iterable[str], taken: Collection[str] = ()) -> list[Thermometer]:
    """Means only, and not the outdoor air's. No component is given a name that is `taken`."""
    found, used = [], {*taken, *SIGNALS, "time", "turbine"}
    for source in dict.fromkeys(names):
        if stem := _component(source):
            numbered = (f"{stem}_{number}" for number in range(2, len(used) + 3))
            component = next(name for name in (stem, *numbered) if name not in used)
            used.add(component)
            found.append(Thermometer(component, source, bool(_DRIVETRAIN.search(stem))))
    return found


def _component(name: str) -> str | None:
    if own := component_of(name):
        return own
    bare, unit = split_unit(name)
    if initials := _INITIALS.get(re.sub(f"({vocabulary.MEAN})$", "", key(bare))):
        return initials
    if unit:
        is_temperature = find_unit("temperature_c", unit) is not None
    else:
        is_temperature = has_word(bare, rf"{_TEMPERATURE}|\w+temperatur")
    if not is_temperature or meaning(name, {}) or has_word(bare, f"{_OUTDOORS}|{vocabulary.OTHER_QUANTITY}"):
        return None
    if has_word(bare, vocabulary.STATISTICS) and not has_word(bare, vocabulary.MEAN):
        return None
    spaced = _CHINESE.sub(lambda word: f" {_in_our_words(word[0])} ", bare)
    words = [_in_our_words(word) for word in words_of(spaced) if word.isascii() and not _NO_NAME.fullmatch(word)]
    stem = "_".join(words)[:_LONGEST_STEM].strip("_")
    return stem if re.fullmatch(COMPONENT_NAME, stem) else f"part_{stem}"[:_LONGEST_STEM].strip("_")


def _in_our_words(word: str) -> str:
    word = word.removesuffix("temperatur")
    return next((ours for ours, theirs in _WORDS.items() if re.fullmatch(theirs, word)), word)
