import subprocess
import sys

# A wait holds the event's lock for a moment as it begins and as it ends, and a signal may come just then.
SIGNAL_WITHIN_A_WAIT = """
import signal
from monitor.cli.run import stop_on_signals

stop = stop_on_signals()
with stop._cond:
    signal.raise_signal(signal.SIGTERM)
    signal.raise_signal(signal.SIGINT)
print(stop.wait(20))
"""


def test_a_signal_at_any_moment_stops_the_daemon():
    done = subprocess.run([sys.executable, "-c", SIGNAL_WITHIN_A_WAIT], capture_output=True, text=True, timeout=30)
    assert done.stdout == "True\n"
