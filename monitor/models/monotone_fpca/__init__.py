"""Chapter 3 of the dissertation: many monotone curves, by functional principal component analysis."""

from monitor.models.monotone_fpca.model import MonotoneFPCA

__all__ = ["MonotoneFPCA"]
