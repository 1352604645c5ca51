"""One turbine's component temperatures: their hourly history, normal-behaviour model and limits."""
