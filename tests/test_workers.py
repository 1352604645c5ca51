import os
import subprocess
import sys

import pytest

from monitor.workers import Workers

WARMED = """
import multiprocessing, sys, threading
from monitor.workers import Workers
if sys.argv[1] == "threaded":
    threading.Thread(target=threading.Event().wait, daemon=True).start()
with Workers(2) as pool:
    pool.warm("json")
    print(type(multiprocessing.active_children()[0]).__name__, *pool(abs, [-1, -2, -3]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize(("caller", "kind"), [("alone", "ForkProcess"), ("threaded", "SpawnProcess")])
def test_only_a_caller_without_threads_forks(caller, kind):
    done = subprocess.run([sys.executable, "-c", WARMED, caller], capture_output=True, text=True, check=True)
    assert done.stdout == f"{kind} 1 2 3\n"


def test_a_worker_that_dies_is_reported_and_replaced():
    with Workers(1) as pool:
        with pytest.raises(ChildProcessError, match="a worker process died"):
            list(pool(os._exit, [1]))
        assert list(pool(abs, [-1])) == [1]
