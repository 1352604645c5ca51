"""The tempGP paper (Prakash, Tuo and Ding): a power curve that does not overfit in time."""

from monitor.models.tempgp.model import TempGP

__all__ = ["TempGP"]
