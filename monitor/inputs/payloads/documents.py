"""JSON, parsed within the nesting limit, and the ways to reach into it."""

import json
import re
from collections.abc import Iterator
from typing import Any

import msgspec

from monitor.inputs.payloads.values import RefusedError

ABSENT: Any = object()
_decode = msgspec.json.Decoder().decode
# A string, which is left alone, or the way that C, Python or a controller prints a number that is none.
_NO_NUMBER = re.compile(
    rb'("(?:[^"\\]|\\.)*+"?)|[-+]?(?:nan(?:\(\w{1,8}\))?|inf(?:inity)?|1\.#(?:QNAN|IND|INF)0*)',
    re.IGNORECASE | re.DOTALL,
)


def parse(payload: bytes, nesting: int) -> Any:
    try:
        try:
            document = _decode(payload)
        except msgspec.DecodeError:
            document = _parse_loosely(payload)
    except RecursionError:
        raise too_deep() from None
    except ValueError as error:
        raise RefusedError("malformed", f"not JSON: {error}") from None
    if _deeper(document, nesting, brackets=payload.count(b"{") + payload.count(b"[")):
        raise too_deep()
    return document


def _parse_loosely(payload: bytes) -> Any:
    """Slower, but it takes what gateways do send: a byte-order mark, a C string's closing NUL, `NaN` and `nan`."""
    try:
        return json.loads(payload)
    except ValueError:
        return json.loads(_NO_NUMBER.sub(lambda found: found[1] or b"NaN", payload.rstrip(b"\0 \t\r\n")))


def too_deep() -> RefusedError:
    return RefusedError("too_deep", "nested deeper than limits.nesting")


def find(document: Any, path: str) -> Any:
    """The value at a dotted path, or `ABSENT`. A key may itself hold dots, and a number indexes an array."""
    if type(document) is list:
        head, dot, rest = path.partition(".")
        if not head.isdecimal() or int(head) >= len(document):
            return ABSENT
        return find(document[int(head)], rest) if dot else document[int(head)]
    if type(document) is not dict:
        return ABSENT
    if path in document:
        return document[path]
    cut = -1
    while (cut := path.find(".", cut + 1)) >= 0:
        if path[:cut] in document and (found := find(document[path[:cut]], path[cut + 1 :])) is not ABSENT:
            return found
    return ABSENT


def get(document: Any, path: str, default: Any = None) -> Any:
    found = find(document, path)
    return default if found is ABSENT else found


def members(document: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every member of nested objects, with its dotted path."""
    for key, value in document.items():
        yield prefix + key, value
        # No tag is this long, and a huge key would be copied once for each member under it.
        if type(value) is dict and len(prefix) + len(key) < 2_048:
            yield from members(value, f"{prefix}{key}.")


def _deeper(document: Any, nesting: int, brackets: int) -> bool:
    """`brackets` is at least the number of its objects and arrays."""
    level = [document] if type(document) in (dict, list) else []
    for levels_left in range(nesting, 0, -1):
        brackets -= len(level)
        if brackets < levels_left:  # too few are left to reach that deep
            return False
        level = [
            child
            for parent in level
            for child in (parent.values() if type(parent) is dict else parent)
            if type(child) is dict or type(child) is list
        ]
    return bool(level)
