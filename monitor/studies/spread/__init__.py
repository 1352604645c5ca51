"""`spread`: how a fault spreads across a farm."""
