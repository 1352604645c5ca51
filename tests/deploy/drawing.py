"""What Grafana's panels are given to draw, by its own library under Node (`panels/show.js`)."""

import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.deploy.grafana import panels
from tests.deploy.stack import DEPLOY
from tests.servers import program

NODE_PROJECT = Path(__file__).parent / "panels"


@dataclass
class Drawn:
    """`frames` are lists of columns: a name, a type, values, and cells with a text and a colour."""

    panel: dict
    frames: list
    stats: list

    def columns(self):
        (frame,) = self.frames
        return {column["name"]: column for column in frame}

    def rows(self):
        """A table's texts."""
        columns = self.columns()
        lines = zip(*(column["cells"] for column in columns.values()), strict=True)
        return [{name: cell["text"] for name, cell in zip(columns, line, strict=True)} for line in lines]

    def colours(self):
        cells = [cell for frame in self.frames for column in frame for cell in column["cells"]]
        return {cell["colour"] for cell in self.stats or cells}

    def is_empty(self):
        return not any(column["values"] for frame in self.frames for column in frame)


def node():
    """As `program`, and with the packages."""
    path = program("node")
    if not (NODE_PROJECT / "node_modules/@grafana/data").exists():
        give_up = pytest.fail if os.environ.get("REQUIRE_SERVERS") else pytest.skip
        give_up("@grafana/data is not installed: run `make node-packages`")
    return path


def ask(viewer):
    """Prometheus's answers for every panel, by dashboard and panel number."""
    names = sorted(path.stem for path in DEPLOY.glob("grafana/dashboards/*.json"))
    return {
        (name, panel["id"]): {"panel": panel, "answers": list(map(viewer.answer, panel["targets"]))}
        for name in names
        for panel in panels(name)
    }


def draw(states):
    """From each state's `ask`, a list of `Drawn` by state and dashboard. Node starts once."""
    asked = [(state, name, one) for state, answers in states.items() for (name, _), one in answers.items()]
    request = json.dumps([one for *_, one in asked])
    done = subprocess.run([node(), NODE_PROJECT / "show.js"], input=request, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    drawn = {state: {} for state in states}
    for (state, name, one), shown in zip(asked, json.loads(done.stdout), strict=True):
        drawn[state].setdefault(name, []).append(Drawn(one["panel"], **shown))
    return drawn
