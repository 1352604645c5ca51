"""`compare`: where two power curves differ.

Beyond the funGP paper, it caps the wind's length scale and widens the band beside a significant opposite difference, as
a smooth fit smears a step and overshoots next to it. Direction is not wrapped at north in the fit.
"""
