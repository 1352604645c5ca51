"""One turbine under two names, as two exports of one farm write it."""

import re
from collections import Counter
from collections.abc import Collection

from monitor.inputs.files.names import key

# A number after a word that says no more than "turbine". A07 and B07 are different turbines; T07 and WTG7 are not.
_NUMBERED = re.compile(
    r"(?<![a-z\d])(?:wtg|wea|wec|wt|t|turbin[ea]?|aero|ag|eol)[\W_]?0*(\d{1,9})(?!\d)", re.IGNORECASE
)
_BARE = re.compile(r"#?0*(\d{1,9})(?:\.0)? ?[#号號]?")
_ONE_NUMBER = re.compile(r"\D*?0*(\d{1,9})\D*")


def turbine_in(file_name: str) -> str | None:
    """The turbine that a name such as `WTG07_status` speaks of."""
    found = list(_NUMBERED.finditer(file_name))
    return found[0][0] if len(found) == 1 else None


def matched(names: Collection[str], turbines: Collection[str]) -> dict[str, str]:
    """For each name, the turbine that it must mean. A name that could mean several, or shares one, is left out."""
    by_key = {key(turbine): turbine for turbine in turbines}
    found = {name: name if name in turbines else by_key[key(name)] for name in names if key(name) in by_key}
    free = {turbine: _number(turbine) for turbine in set(turbines) - set(found.values())}
    by_number: dict[str | None, list[str]] = {}
    for turbine, number in free.items():
        by_number.setdefault(number, []).append(turbine)
    guesses = {}
    for name in names:
        alike = by_number.get(number, []) if name not in found and (number := _number(name)) else []
        if len(alike) == 1 and _differ_in_form_only(name, alike[0]):
            guesses[name] = alike[0]
    claims = Counter(guesses.values())
    return found | {name: turbine for name, turbine in guesses.items() if claims[turbine] == 1}


def _number(name: str) -> str | None:
    found = _BARE.fullmatch(name) or _ONE_NUMBER.fullmatch(name) or _NUMBERED.search(name)
    return found[1] if found else None


def _differ_in_form_only(one: str, other: str) -> bool:
    if _BARE.fullmatch(one) or _BARE.fullmatch(other):
        return True
    if re.sub(r"\d", "", key(one)) == re.sub(r"\d", "", key(other)):
        return True
    # North_T1 is not South_T1, but either may be called T1.
    plain = _NUMBERED.fullmatch(one) or _NUMBERED.fullmatch(other)
    return bool(plain and _NUMBERED.search(one) and _NUMBERED.search(other))
