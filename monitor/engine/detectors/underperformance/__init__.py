"""Lasting losses, by copula VI and the KL-divergence factor. Start at `detector`."""
