"""Addresses of pages. They are relative, so that the pages work under any prefix of a reverse proxy."""

from urllib.parse import quote

from monitor.records import Alarm


def turbine_link(name: str) -> str:
    """The turbine's page."""
    return f"turbine?name={quote(name, safe='')}"


def alarm_link(alarm: Alarm) -> str:
    """The alarm's page."""
    return f"alarm?id={quote(alarm.id, safe='')}"
