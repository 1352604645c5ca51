"""Asks Prometheus what Grafana would, from the committed JSON."""

import json
import math
import re
from urllib.parse import urlencode

from tests.deploy.stack import DEPLOY
from tests.servers import get

TURBINE = '<b>"T1'


def dashboard(name):
    return json.loads((DEPLOY / f"grafana/dashboards/{name}.json").read_text())


def panels(name):
    """Those that have queries, in a collapsed row too."""
    found = [panel for outer in dashboard(name)["panels"] for panel in (outer, *outer.get("panels", ()))]
    return [panel for panel in found if panel.get("targets")]


def targets(*names):
    return [target for name in names for panel in panels(name) for target in panel["targets"]]


def rule_targets():
    groups = json.loads((DEPLOY / "grafana/provisioning/alerting/rules.json").read_text())["groups"]
    steps = [step for group in groups for rule in group["rules"] for step in rule["data"]]
    return [step["model"] for step in steps if step["datasourceUid"] != "__expr__"]


class Viewer:
    """Someone who looks at TURBINE of the farm `test` over a range, in epoch seconds."""

    def __init__(self, url, start, end, step):
        self.url, self.range, self.step = url, {"start": start, "end": end}, step
        self.variables = {
            "${farm:doublequote}": '"test"',
            "${turbine:doublequote}": '"' + TURBINE.replace('"', r"\"") + '"',
            "$__range": f"{end - start:.0f}s",
            "$__interval": f"{step}s",
            "$__rate_interval": f"{4 * step}s",
        }

    def _filled(self, text):
        for name, value in self.variables.items():
            text = text.replace(name, value)
        return text

    def _ask(self, path, parameters):
        status, body = get(f"{self.url}/api/v1/{path}?{urlencode(parameters)}")
        assert status == 200, (parameters, body)
        return json.loads(body)["data"]

    def answer(self, target):
        query = {"query": self._filled(target["expr"])}
        if target.get("instant"):
            return self._ask("query", query | {"time": self.range["end"]})["result"]
        return self._ask("query_range", query | self.range | {"step": self.step})["result"]

    def values(self, target):
        points = [point for one in self.answer(target) for point in one.get("values") or [one["value"]]]
        return [float(value) for _, value in points if math.isfinite(float(value))]

    def empty(self, targets):
        return [target["expr"] for target in targets if not self.values(target)]

    def choices(self, name):
        """What each variable of a dashboard offers."""
        found = {}
        for variable in dashboard(name)["templating"]["list"]:
            series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
            found[variable["name"]] = self._ask(f"label/{label}/values", {"match[]": self._filled(series)} | self.range)
        return found
