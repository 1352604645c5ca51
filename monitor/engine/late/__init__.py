"""Late data: samples are kept for the horizon, and the quick detectors go through the corrected days again."""
