"""Shin, Ding and Huang, "Covariate matching methods for testing and quantifying wind turbine upgrades".

Departures from the paper:

- Of tied neighbours the earliest is taken. A covariate that is constant in a subgroup matches an equal value.
- A direction's SDM compares mean unit vectors.
- `upgrade` matches on the controls' weather, and shows UPG beside a regression's uplift: matching drops the windows
  that find no partner, and a single partner adds its own noise.
- Its verdict follows placebo dates (`placebo.py`), as the paired t-test assumes independent windows.
"""

from monitor.models.matching.pairs import Matching, match

__all__ = ["Matching", "match"]
