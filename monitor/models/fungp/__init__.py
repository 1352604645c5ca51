"""The funGP paper (Prakash, Tuo and Ding): where two functions differ.

Departures from the paper:

- The cross term of eq. 6 is `-(A + Aᵀ)`, and eq. 11 has its ½ and its square root. Both are misprinted there.
- The kernel is a low-rank expansion, with a least length scale, which bounds time and memory (`kernel.py`).
- The band can allow for dependent and unequal noise (`blocks.py`).

`benchmarks/fungp.py` sets the results beside the paper's tables.
"""

from monitor.models.fungp.model import FunGP, fungp

__all__ = ["FunGP", "fungp"]
