"""What the other turbines saw in the same window."""
