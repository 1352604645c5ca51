"""The order in which people expect names."""

import re

_DIGITS = re.compile(r"([0-9]+)")


def natural_key(name: str) -> tuple[list[str | tuple[int, str]], str]:
    """A sort key that reads digits as numbers and ignores case.

    >>> sorted(["WTG10", "wtg2", "WTG1"], key=natural_key)
    ['WTG1', 'wtg2', 'WTG10']
    """
    parts = _DIGITS.split(name.casefold())
    # Text and numbers take turns, so like is always compared with like.
    return [_by_size(part) if index % 2 else part for index, part in enumerate(parts)], name


def _by_size(digits: str) -> tuple[int, str]:
    significant = digits.lstrip("0")
    return len(significant), significant
