"""A monotone power curve by copula variational inference, and the KL-divergence factor.

The copula-VI paper is Wang, Li and Tsung, "A Directional Monitoring Approach of Sequential Incomplete Wind Power
Curves with Copula-based Variational Inference".
"""

from monitor.models.copula_vi.kl_factor import kl_factor
from monitor.models.copula_vi.posterior import LogNormal, fit_segment

__all__ = ["LogNormal", "fit_segment", "kl_factor"]
