"""Many monotone curves, by functional principal component analysis.

Chapter 3 of Shin's dissertation, "Statistical Research on Covariate Matching, Monotone Functional Data and Binary
Spatio-Temporal Data Modeling" (2017).

Departures from the dissertation:

- Eq. 3.3 fixes every starting slope at 1. Here it is fitted: one for all curves or one each, by cross-validation.
- Levels, slopes and scores are random effects with fitted variances, which keeps sparse curves stable. The components
  take expectation-maximisation steps, and have a small fixed penalty on their size.
- The derivatives follow eq. A.1; those in 3.2.3 are misprinted.
- The penalties are searched one at a time, and near ties go to the simpler model.
- The two-step estimator does not smooth its components again, and refits each level and slope.

Beyond the range of t in the data, a curve stays level. `benchmarks/monotone_fpca.py` repeats the simulation.
"""

from monitor.models.monotone_fpca.model import MonotoneFPCA

__all__ = ["MonotoneFPCA"]
