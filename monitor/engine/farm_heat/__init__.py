"""The temperatures across the farm, between days: each turbine's readings, its fits and its status."""
