"""Many monotone curves, by functional principal component analysis.

Chapter 3 of Shin's dissertation, "Statistical Research on Covariate Matching, Monotone Functional Data and Binary
Spatio-Temporal Data Modeling" (2017).
"""

from monitor.models.monotone_fpca.model import MonotoneFPCA

__all__ = ["MonotoneFPCA"]
