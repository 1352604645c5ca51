"""The funGP paper (Prakash, Tuo and Ding): where two functions differ."""

from monitor.models.fungp.model import FunGP, fungp

__all__ = ["FunGP", "fungp"]
