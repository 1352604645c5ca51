"""The statistical models: arrays in, arrays out. The names in `__all__` are the public Python API."""

from monitor.models import former_paths
from monitor.models.autologistic import AutologisticNetwork, HiddenMarkovNetwork
from monitor.models.copula_vi import LogNormal, fit_segment, kl_factor

# The function takes the place of its package, whose modules are reached by `from monitor.models.fungp.kernel import`.
from monitor.models.fungp import FunGP, fungp
from monitor.models.ispline import ISpline
from monitor.models.matching import Matching, match
from monitor.models.monotone_fpca import MonotoneFPCA
from monitor.models.tempgp import TempGP

former_paths.keep_importable()

__all__ = [
    "AutologisticNetwork",
    "FunGP",
    "HiddenMarkovNetwork",
    "ISpline",
    "LogNormal",
    "Matching",
    "MonotoneFPCA",
    "TempGP",
    "fit_segment",
    "fungp",
    "kl_factor",
    "match",
]
