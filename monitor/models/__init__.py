"""The statistical models: arrays in, arrays out. The names in `__all__` are the public Python API."""

from importlib import import_module
from typing import TYPE_CHECKING

from monitor.models.copula_vi import LogNormal, fit_segment

# `fungp` and `kl_factor` share their modules' names: were they lazy, importing the module would hide the function.
from monitor.models.fungp import FunGP, fungp
from monitor.models.ispline import ISpline
from monitor.models.kl_factor import kl_factor

# The rest load on first use: they bring most of SciPy, which takes a second and which the engine does not need.
_MODULES = {
    "AutologisticNetwork": "autologistic",
    "HiddenMarkovNetwork": "hidden_markov",
    "Matching": "matching",
    "MonotoneFPCA": "monotone_fpca",
    "TempGP": "tempgp",
    "match": "matching",
}

if TYPE_CHECKING:
    from monitor.models.autologistic import AutologisticNetwork
    from monitor.models.hidden_markov import HiddenMarkovNetwork
    from monitor.models.matching import Matching, match
    from monitor.models.monotone_fpca import MonotoneFPCA
    from monitor.models.tempgp import TempGP
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_MODULES})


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
