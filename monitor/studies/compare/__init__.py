"""`compare`: where two power curves differ."""
