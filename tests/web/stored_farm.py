"""A synthetic farm put through the stored engine, as the daemon would leave it."""

import re
from contextlib import closing
from html import unescape

from monitor.engine.status import status_of
from monitor.outputs.board import Board
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import connect, owned
from tests.synthetic import RATED_KW

SETTINGS = {
    "farm": {"name": "test", "rated_power_kw": RATED_KW, "timezone": "Asia/Kolkata"},
    "window": {"minutes": 60},
    "baseline": {"min_windows": 300, "until": "2020-01-26"},
}


def board_after(samples, config):
    """The board of a daemon that is ready, and has taken in `samples`."""
    with owned(config.state_dir), closing(connect(config.state_dir)) as db:
        stored = StoredEngine(db, config)
        stored.note(stored.engine.process(samples))
        stored.commit()
        return Board(config, link_problem="", turbines=tuple(map(status_of, stored.engine.present)))


def shown(page):
    """The text of a page, without what is one click down."""
    page = re.sub(r"<head>.*</head>|</summary>.*?</details>", "", page, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]*>", "", page)).split())
