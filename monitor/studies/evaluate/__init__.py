"""`evaluate`: how well the engine finds faults."""
