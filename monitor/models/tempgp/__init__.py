"""The tempGP paper (Prakash, Tuo and Ding): a power curve that does not overfit in time.

Departures from the paper:

- f's hyperparameters come from an even sample of the thinned bins, and long bins are thinned further, to bound the
  time.
- f takes in any amount of data through inducing points.
- g is a Kalman filter, exact across gaps. Its hyperparameters are fitted once, not at each time.
"""

from monitor.models.tempgp.model import TempGP

__all__ = ["TempGP"]
