"""The copula-VI paper: a monotone power curve by variational inference, and the KL-divergence factor."""

from monitor.models.copula_vi.kl_factor import kl_factor
from monitor.models.copula_vi.posterior import LogNormal, fit_segment

__all__ = ["LogNormal", "fit_segment", "kl_factor"]
