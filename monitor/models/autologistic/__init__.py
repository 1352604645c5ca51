"""How a binary state spreads over a network.

Chapter 4 of Shin's dissertation, "Statistical Research on Covariate Matching, Monotone Functional Data and Binary
Spatio-Temporal Data Modeling" (2017).

Departures from the dissertation:

- Each site has its own intercept, pulled toward the common one. There are no other covariates.
- κ is optimised along with β. The bias correction refits the chosen links without the penalty.
- The sets under eq. 4.2 depend on the neighbour's state, and eq. 4.7 is a log-probability.
- An episode's first step can be modelled too, given that some site was hit.
- The most probable path skips steps without a change: it is an order, not a timetable.
- With an intercept each, eq. 4.9 identifies only η₀ + η₁, so the hidden Markov model has one directed matrix, kept
  non-negative.
- Decoding counts an onset's effect on other sites. Error rates are expected counts, not those of the decoded path.

`benchmarks/spread.py` repeats the simulation.
"""

from monitor.models.autologistic.hidden_markov import HiddenMarkovNetwork
from monitor.models.autologistic.network import AutologisticNetwork

__all__ = ["AutologisticNetwork", "HiddenMarkovNetwork"]
