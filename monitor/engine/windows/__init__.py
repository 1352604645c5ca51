"""From samples to flagged windows, in the order that the farm can analyse them."""
