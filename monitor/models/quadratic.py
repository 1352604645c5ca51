"""Small quadratic programs with bounds. Importing `scipy.optimize` for them would take longer than a turbine's fit."""

import numpy as np

from monitor.records import Floats


def minimise_quadratic(curvature: Floats, gradient: Floats, low: Floats, high: Floats) -> Floats:
    """The x from `low` to `high` with the least x'Cx / 2 + g'x, by an active set. C is positive definite."""
    x, free = np.clip(0.0, low, high), np.ones(len(gradient), dtype=bool)
    # The search ends by itself in far fewer rounds, unless rounding makes it cycle at the solution.
    for _ in range(10 * len(x)):
        step = np.zeros(len(x))
        step[free] = -np.linalg.solve(curvature[np.ix_(free, free)], (curvature @ x + gradient)[free])
        bound = np.where(step > 0, high, low)
        room = np.divide(bound - x, step, out=np.full(len(x), np.inf), where=step != 0)
        x = np.clip(x + min(room.min(), 1) * step, low, high)
        if room.min() < 1:
            blocked = room.argmin()
            x[blocked], free[blocked] = bound[blocked], False
            continue
        inward = np.where(free, 0, (curvature @ x + gradient) * np.where(x == low, -1, 1))
        if inward.max() <= 0:
            break
        free[inward.argmax()] = True
    return x
