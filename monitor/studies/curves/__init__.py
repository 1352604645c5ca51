"""`curves`: the fleet's power curves, week by week."""
