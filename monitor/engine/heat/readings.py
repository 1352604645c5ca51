"""What the `overheating` detector is told of a day that has ended."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limit:
    """Of a one-sided CUSUM of daily rises."""

    allowance_k: float  # a day counts for what it is above this: half the rise that is looked for
    threshold_k: float  # on the sum of those days


@dataclass(frozen=True)
class Reading:
    """One component's median residual over a day's hours of warm running."""

    component: str
    day: int  # from the Unix epoch
    own_k: float  # measured less expected
    rise_k: float  # the same, less the warmth that its neighbours share
    own_limit: Limit
    rise_limit: Limit
