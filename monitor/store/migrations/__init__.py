"""A module for each format, which makes it from the one before. A released one never changes."""
