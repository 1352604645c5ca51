"""What a column's name says: its signal, its unit, and perhaps its turbine."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from monitor.inputs.units import find_unit, is_unit

# Patterns over a name's letters and digits. A later pattern counts only where no earlier one matches.
_SIGNALS: dict[str, tuple[str, ...]] = {
    "time": (
        "(date(and)?time|time(stamp)?|ts)?(utc|gmt)(date(and)?time|time(stamp)?)?",
        "(local|pc)?(date(and)?time|t?timestamp|time|date|ts|epoch|unix(time)?)(local|ms|s)?"
        "|datum|zeit(stempel|punkt)?|uhrzeit|datum(uhr)?zeit|dateheure|heure|horodatage|fecha(hora)?|hora",
        "(time(stamp)?|period|interval)start(utc)?|start(time)?(utc)?",
    ),
    "turbine": (
        "((wind)?turbine|turb|wtg|wec|wt|wea)(name|id|no|nr|num|number)?|asset(name|id)?|anlage|eolienne",
        "(station|unit|device|machine)(name|id)|station|device|machine",
    ),
    "wind_speed_ms": (
        "(nacelle|amb)?windspeed|ws|wspd|windspd|wind|wmethorwdspd|windgeschwindigkeit|vitesse(du)?vent",
    ),
    "power_kw": (
        "(lv|grid)?(active|real)?power(output)?|p|pwr|patv|wturw|grdprodpwr|(wirk)?leistung|puissance(active)?",
    ),
    "wind_speed_std_ms": (
        "(windspeed|ws)(std(dev)?|stdev|sd|standarddeviation)|(std(dev)?|sd)windspeed|ambwindspeedstd",
    ),
    "wind_direction_deg": (
        "(absolute)?winddir(ection)?|wa|wd|wmethorwddir|ambwinddirabs|windrichtung",
        "direction",
    ),
    "temperature_c": (
        "(nacelle)?(ambient|amb|outdoor|outside|external|air)temp(erature)?|ot|wmetenvtmp|aussentemperatur",
        "temp|temperature?",
    ),
    "pressure_hpa": ("(air|ambient|atmospheric|barometric)pressure|wmetenvpres|luftdruck", "pressure"),
    "air_density_kgm3": ("(air)?density|rho",),
    "turbulence_intensity": ("turbulence(intensity)?|ti",),
    "wind_shear": ("(wind)?shear(exponent)?",),
    "humidity_pct": ("(relative|rel)?humidity|rh|wmetenvhum",),
    "pitch_deg": (
        "(blade)?pitch(angle)?|bladeangle(pitchposition)?|ba|wrotblpthangval|bldspitchangle",
        "((blade)?pitch(angle)?|bladeangle(pitchposition)?)[a1]",
    ),
    "power_limit_kw": ("(active)?powerlimit",),
    "status": ("(turbine|operating)?(status|state)|wturturst", "statuscode"),
    # A bare "rpm" may be the generator's, which a gearbox turns about a hundred times as fast.
    "rotor_rpm": ("rotor(speed|spd|rpm)|rs|wrotrotspd|rtrrpm|rotordrehzahl|vitesse(du)?rotor",),
}
# The columns of long tables and of status logs.
_ROLES = {
    "tag": "(tag|signal|variable|parameter|channel|point|metric|measurement|sensor)(name|id)?",
    "value": "value|val|reading|wert",
    "unit": "units?|uom",
    "quality": "quality",
    "start": "(time(stamp)?|date(time)?|event)?(start|begin|from|on)(time|date(time)?)?(utc|gmt|local)?",
    "end": "(time(stamp)?|date(time)?|event)?(end|stop|to|off)(time|date(time)?)?(utc|gmt|local)?",
    "kind": "status|state|(event)?(type|kind)|severity",
    "code": "(status|event|alarm|error)?code",
    "message": "message|description|text|event|reason",
    "category": "(iec)?category",
}
_MEAN = "(?:avg|ave|mean|average|10min)*"
_PATTERNS = [
    (signal, rank, re.compile(f"{_MEAN}(?:{pattern}){_MEAN}"))
    for signal, patterns in _SIGNALS.items()
    for rank, pattern in enumerate(patterns, 1)
]
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_OTHER_UNITS = re.compile(r"[km]?(wh|var?h?)|p\.?u\.?|hp|rpm|bft", re.IGNORECASE)
_NOT_A_TURBINE = re.compile(
    r"(?<![a-z])(max(imum)?|min(imum)?|std(dev)?|stdev|sd|deviation|total|sum|(farm|park)$|avg|mean|average"
    r"|expected|potential|theoretical|forecast|estimated|reactive|apparent)(?![a-z])"
)


@dataclass(frozen=True)
class Meaning:
    signal: str
    rank: int  # lower wins: -1 is named in the config, 0 is the signal's own name
    unit: str | None = None  # as the name spells it


def key(name: str) -> str:
    """A name's letters and digits, without case or accents."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name.casefold()))


def tidy(name: str) -> str:
    """Names that look alike are alike, whichever way their accents and spaces were encoded."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def split_unit(name: str) -> tuple[str, str | None]:
    found = _BRACKETS.search(name)
    if found and (is_unit(found[1]) or _OTHER_UNITS.fullmatch(found[1].strip())):
        return name[: found.start()].strip(), found[1].strip()
    return name.strip(), None


def role(name: str) -> str | None:
    letters = key(name)
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, letters)), None)


def meaning(name: str, columns: Mapping[str, str]) -> Meaning | None:
    bare, unit = split_unit(name)
    known = _recognised(name)
    for signal, configured in columns.items():
        if key(configured) and key(configured) in (key(name), key(bare)):
            if unit is None:
                unit = known.unit if known and known.signal == signal else _last_word_unit(signal, bare)
            return Meaning(signal, -2 if configured.strip() == name.strip() else -1, unit)
    return known


def _last_word_unit(signal: str, name: str) -> str | None:
    found = re.search(r"[\s_]((?:k?m[/_])?[^\s_]{2,})$", name)
    return found[1] if found and find_unit(signal, found[1]) else None


@lru_cache(maxsize=8192)
def _recognised(name: str) -> Meaning | None:
    bare, unit = split_unit(name)
    if bare.lower() in _SIGNALS:
        own = bare.lower().rpartition("_")[2]
        return Meaning(bare.lower(), 0, unit or (own if find_unit(bare.lower(), own) else None))
    letters = key(bare.replace("%", "pct"))
    for signal, rank, pattern in _PATTERNS:
        if pattern.fullmatch(letters):
            # "P (hPa)" is not power, and neither is "Power (kVA)".
            if unit is None or signal == "time" or find_unit(signal, unit):
                return Meaning(signal, rank, unit)
            continue
        if pattern.match(letters):
            for cut in range(len(letters) - 1, 0, -1):
                tail = re.sub(f"{_MEAN}$", "", letters[cut:])
                named = find_unit(signal, tail)
                # A logger gives the unit twice, in the name and in a row of units.
                if pattern.fullmatch(letters[:cut]) and named and (unit is None or find_unit(signal, unit) == named):
                    return Meaning(signal, rank, tail)
    # Brackets after a time often give its format or zone.
    if (found := _BRACKETS.search(name)) and (inner := _recognised(name[: found.start()])):
        return inner if inner.signal == "time" else None
    return None


def turbine_and_meaning(name: str, columns: Mapping[str, str]) -> tuple[str, Meaning] | None:
    """A name such as `T01_power_kw` or `Power T01 (kW)`, cut so that the signal's part is longest."""
    bare, unit = split_unit(name)
    suffix = f" ({unit})" if unit else ""
    options = []
    for gap in re.finditer(r"[\s_.:/\\|,-]+", bare[:200]):
        left, right = bare[: gap.start()], bare[gap.end() :]
        for turbine, rest in ((left, right), (right, left)):
            found = meaning(rest + suffix, columns)
            if found and found.signal not in ("time", "turbine") and key(turbine):
                options.append((found.rank < 0, len(rest), turbine.strip("()[] "), found))
    if not options:
        return None
    *_, turbine, found = max(options, key=lambda option: option[:2])
    return None if _NOT_A_TURBINE.search(turbine.lower()) else (turbine, found)
