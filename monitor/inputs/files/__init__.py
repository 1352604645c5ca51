"""Recorded files, as farms export them, read into time-ordered samples.

sources (containers) -> table (cells under a header) -> layout (which column is what) -> rows (samples)
-> spool (time order) -> recording, which joins split tables (split, repeats) and applies logs (status_log).
"""

from monitor.inputs.files.events import StatusEvent
from monitor.inputs.files.recording import FileMapping, Recording, open_recording, read_samples
from monitor.inputs.files.status_log import read_status_log

__all__ = ["FileMapping", "Recording", "StatusEvent", "open_recording", "read_samples", "read_status_log"]
