"""Where the marks of the page's two charts go. The template draws them as SVG, which prints sharp."""

import math
from dataclasses import dataclass
from typing import Any

# A waterfall's axis starts this many times the losses' range below its lowest step, so that small losses show.
_ROOM_BELOW = 0.6
_MOST_TICKS = 6


@dataclass(frozen=True)
class Bar:
    """`left` and `width` are shares of the axis."""

    key: str
    kwh: int | None
    left: float = 0.0
    width: float = 0.0


def waterfall(account: dict[str, Any], causes: list[str]) -> tuple[list[Bar], float]:
    """From potential down to production, and the energy at which the axis starts."""
    levels = [account["potential_kwh"] or 0]
    for cause in causes:
        levels.append(levels[-1] - account["lost_kwh"].get(cause, 0))
    low, high = min(levels), max(levels)
    origin = ticks(max(low - _ROOM_BELOW * (high - low), 0), high)[0] if 0 < low < high else min(low, 0)
    span = high - origin or 1

    def bar(key: str, kwh: int | None, one_end: float, other_end: float) -> Bar:
        return Bar(key, kwh, (min(one_end, other_end) - origin) / span, abs(one_end - other_end) / span)

    steps = [bar(key, account["lost_kwh"].get(key), *levels[row : row + 2]) for row, key in enumerate(causes)]
    first = bar("potential", account["potential_kwh"], max(origin, 0), levels[0])
    return [first, *steps, bar("produced", account["produced_kwh"], max(origin, 0), levels[-1])], origin


def ticks(low: float, high: float) -> list[float]:
    """Round numbers, from at or below `low` to at or above `high`."""
    magnitude = 10.0 ** math.floor(math.log10((high - low) / _MOST_TICKS))
    step = next(size * magnitude for size in (1, 2, 5, 10) if size * magnitude * _MOST_TICKS >= high - low)
    return [index * step for index in range(math.floor(low / step), math.ceil(high / step) + 1)]
