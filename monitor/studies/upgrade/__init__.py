"""`upgrade`: what a change to one turbine gained."""
