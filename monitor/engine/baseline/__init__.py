"""What a healthy turbine does: its history, its reference curve and its expected power."""
