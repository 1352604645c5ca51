"""An array of samples that are all alike, as a logger sends its backlog. Reading it by column is far quicker."""

import math
from collections.abc import Collection, Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from monitor.records import Floats


def signal_table(samples: list[Any], columns: Mapping[str, int], width: int) -> Floats | None:
    """A row a sample, with each key of `columns` in its place. None unless all of those hold finite numbers."""
    table = np.full((len(samples), width), math.nan)
    for key, column in columns.items():
        sent = list(map(itemgetter(key), samples))
        if not set(map(type, sent)) <= {float, int}:
            return None
        try:
            table[:, column] = sent
        except OverflowError:
            return None
    return table if np.isfinite(table[:, list(columns.values())]).all() else None


def common_keys(samples: list[Any]) -> Collection[str]:
    """Empty unless each sample is an object with just these keys, in this order."""
    if set(map(type, samples)) != {dict}:
        return ()
    orders = set(map(tuple, samples))
    return orders.pop() if len(orders) == 1 else ()
