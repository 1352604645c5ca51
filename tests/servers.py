"""The benchmarks' servers. A test whose program is not installed skips, or under REQUIRE_SERVERS fails."""

import os

import pytest

from benchmarks.rig import servers
from benchmarks.rig.servers import COMMAND, Client, Monitor, Process, cli, free_port, get, wait_for

__all__ = ["COMMAND", "Client", "Monitor", "Process", "cli", "free_port", "get", "mosquitto", "program", "wait_for"]


def program(*names):
    """The first of these that is installed."""
    try:
        return servers.program(*names)
    except servers.NotInstalledError as error:
        (pytest.fail if os.environ.get("REQUIRE_SERVERS") else pytest.skip)(str(error))


def mosquitto(*arguments, **options):
    program("mosquitto")
    return servers.mosquitto(*arguments, **options)
