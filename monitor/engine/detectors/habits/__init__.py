"""Stops and power caps that recur by hour, season, wind, temperature or direction."""
