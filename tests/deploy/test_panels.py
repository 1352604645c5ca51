"""Every panel in every state of a farm's life: the daemon, then Prometheus, then Grafana's own library."""

import json
import time

import pytest

from tests.deploy.drawing import NODE_PROJECT, ask, draw, node
from tests.deploy.grafana import TURBINE, Viewer
from tests.deploy.stack import COMPOSE, Site
from tests.recorded import as_messages, recorded
from tests.servers import Client, cli, get, wait_for

pytestmark = pytest.mark.xdist_group("panels")

STATES = ("never scraped", "empty", "learning", "established", "grid outage", "acknowledged", "daemon gone")
NEIGHBOUR, NEWCOMER = "R80721", "R80790"
RANKING, CURVE = "Turbines by energy lost in this range", "Power curve at the range's end"


def telemetry():
    """The newcomer joins after the others' baseline. Injected: the neighbour stops, and a day later the others."""
    table = recorded("2014-01-01", "2014-01-29", (NEIGHBOUR, "R80736", NEWCOMER)).dropna()
    table = table[(table["turbine"] != NEWCOMER) | (table["time"] >= "2014-01-26")]
    table.loc[(table["turbine"] == NEIGHBOUR) & (table["time"] >= "2014-01-27 12:00"), "power_kw"] = 0.0
    table.loc[table["time"] >= "2014-01-28 12:00", "power_kw"] = 0.0
    return table.replace({"turbine": {"R80736": TURBINE}})


def acknowledge(site, turbine):
    config = ("--config", site.folder / "monitor.yaml")
    alarms = json.loads(cli("alarm", "list", "--json", *config).stdout)
    (alarm,) = [one for one in alarms if (one["turbine"], one["kind"]) == (turbine, "stopped")]
    done = cli("alarm", "ack", alarm["id"], *config)
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def life(tmp_path_factory):
    node()
    site, table, start, states = Site(tmp_path_factory.mktemp("panels") / "site"), telemetry(), time.time(), {}
    site.configure("baseline: {until: 2014-01-25}")

    def viewer(ahead_s=0, step=1):
        return Viewer(site.url(9090), start - 60, time.time() + ahead_s, step)

    def once(expr):
        """Asks when the expression has held for two scrapes, so that a plot's last step has it too."""
        target = {"expr": f"({expr}) and ({expr.replace('}', '} offset 2s')})", "instant": True}
        wait_for(lambda: viewer().values(target), expr)
        return ask(viewer())

    with site.mosquitto() as broker, site.prometheus():
        wait_for(lambda: get(site.url(9090) + "/-/ready")[0] == 200, "Prometheus")
        states["never scraped"] = ask(Viewer(site.url(9090), start - 120, start - 60, 1))
        with site.monitor(), Client(broker.port, login=site.login("gateway")) as gateway:
            states["empty"] = once("turbine_monitor_ready{} > 0")
            gateway.send(as_messages(table[table["time"] < "2014-01-03"]))
            states["learning"] = once("count(turbine_power_watts{}) == 2")
            gateway.send(as_messages(table[(table["time"] >= "2014-01-03") & (table["time"] < "2014-01-28")]))
            states["established"] = once('turbine_alarm_active{kind="stopped"} > 0')
            gateway.send(as_messages(table[table["time"] >= "2014-01-28"]))
            states["grid outage"] = once(
                'ALERTS{alertname="FarmGridOutage"} and on () count(ALERTS{alertname="TurbineStopped"}) == 3'
            )
            acknowledge(site, NEIGHBOUR)
            # The others' alerts stand in Prometheus; it is Alertmanager that holds them back.
            states["acknowledged"] = once('count(ALERTS{alertname="TurbineStopped"}) == 2')
        wait_for(lambda: viewer().values({"expr": "up == 0", "instant": True}), "a failed scrape")
        states["daemon gone"] = ask(viewer(ahead_s=2 * 3_600, step=60))
    return draw(states)


def titled(drawn, title):
    (found,) = [one for one in drawn if one.panel["title"] == title]
    return found


def table_fault(drawn):
    if len(drawn.frames) > 1:
        return f"shows one of {len(drawn.frames)} frames"
    if drawn.is_empty():
        return None
    columns = drawn.columns()
    styled = {override["matcher"]["options"] for override in drawn.panel["fieldConfig"]["overrides"]}
    if missing := styled - set(columns):
        return f"lacks {sorted(missing)}"
    if any(text in ("", "NaN") for row in drawn.rows() for text in row.values()):
        return "has a cell that is blank or NaN"
    return None


def trend_fault(drawn):
    """The panel's own conditions, from its TrendPanel.tsx. It tests them on an empty answer too."""
    if len(drawn.frames) != 1:
        return f"gets {len(drawn.frames)} frames"
    x = drawn.columns().get(drawn.panel["options"]["xField"])
    if not x or x["type"] != "number" or x["values"] != sorted(x["values"]):
        return "has no ascending x"
    return None


def plot_fault(drawn):
    if any([column["type"] for column in frame] != ["time", "number"] for frame in drawn.frames if frame):
        return "has a frame that is no time series"
    names = [frame[1]["name"] for frame in drawn.frames if frame]
    return "has two lines of one name" if len(set(names)) < len(names) else None


def stat_fault(drawn):
    return "is blank or NaN" if any(stat["text"] in ("", "NaN") for stat in drawn.stats) else None


FAULT_OF = {
    "table": table_fault,
    "trend": trend_fault,
    "timeseries": plot_fault,
    "state-timeline": plot_fault,
    "stat": stat_fault,
}


@pytest.mark.parametrize("state", STATES)
def test_every_panel_renders(life, state):
    faults = [
        f"{name}: {one.panel['title']} {fault}"
        for name, drawn in life[state].items()
        for one in drawn
        if (fault := FAULT_OF[one.panel["type"]](one))
    ]
    assert faults == []


def test_the_farms_table_has_a_row_a_turbine_and_a_dash_for_what_is_not_learned_yet(life):
    def known(state, heading):
        rows = titled(life[state]["farm"], RANKING).rows()
        return sorted((row["turbine"], row[heading] != "–") for row in rows)

    assert titled(life["empty"]["farm"], RANKING).is_empty()
    assert known("learning", "Power") == [(TURBINE, True), (NEIGHBOUR, True)]
    assert known("learning", "Performance") == [(TURBINE, False), (NEIGHBOUR, False)]
    assert known("established", "Performance") == [(TURBINE, True), (NEIGHBOUR, True), (NEWCOMER, False)]
    assert known("daemon gone", "Power") == [(TURBINE, False), (NEIGHBOUR, False), (NEWCOMER, False)]


def test_the_power_curve_is_bare_axes_until_it_is_learned(life):
    bare = titled(life["learning"]["turbine"], CURVE).columns()
    assert set(bare["Reference"]["values"] + bare["Current"]["values"]) == {None}
    learned = titled(life["established"]["turbine"], CURVE).columns()
    assert learned["wind_speed"]["values"] == list(range(3, 19))
    measured = (
        telemetry().query("turbine == @TURBINE and 7.75 < wind_speed_ms < 8.25 and power_kw > 0")["power_kw"].mean()
    )
    for curve in ("Reference", "Current"):
        assert learned[curve]["values"][8 - 3] == pytest.approx(1e3 * measured, rel=0.1)


@pytest.mark.parametrize("state", ["never scraped", "empty", "learning"])
def test_nothing_is_green_before_a_turbine_is_watched(life, state):
    drawn = life[state]["farm"] + life[state]["turbine"]
    assert [one.panel["title"] for one in drawn if "green" in one.colours()] == []


def test_only_watched_turbines_are_green_and_the_others_say_why_not(life):
    farm, turbine = life["established"]["farm"], life["established"]["turbine"]
    latest = {line["name"]: line["cells"][-1] for _, line in titled(farm, "Alarm history").frames}
    assert latest == {
        TURBINE: {"text": "Clear", "colour": "green"},
        NEIGHBOUR: {"text": "Raised", "colour": "red"},
        NEWCOMER: {"text": "Not watched", "colour": "orange"},
    }
    assert {row["turbine"]: row["Watched"] for row in titled(farm, RANKING).rows()}[NEWCOMER] == "No"
    assert titled(farm, "Not watched").stats[0]["text"] == "1"
    (row,) = titled(farm, "Not watched, and why").rows()
    assert (row["turbine"], row["reason"], row["Until"][:7]) == (NEWCOMER, "learning", "2014-02")
    assert [(stat["name"], stat["colour"]) for stat in titled(turbine, "Watched").stats] == [("Yes", "green")]
    assert titled(life["learning"]["turbine"], "Watched").stats[0]["name"] == "No: learning"


def test_only_the_past_is_green_once_the_daemon_is_gone(life):
    drawn = [one for board in life["daemon gone"].values() for one in board if one.panel["title"] != "Alarm history"]
    assert [one.panel["title"] for one in drawn if "green" in one.colours()] == []


def test_a_grid_outage_is_one_row_without_the_turbine_that_was_down_before(life):
    assert titled(life["established"]["farm"], "Shared events").is_empty()
    assert titled(life["grid outage"]["farm"], "Shared events").rows() == [{"event": "grid_outage", "Turbines": "2"}]
    active = titled(life["established"]["farm"], "Active alarms: click for the evidence")
    assert active.rows() == [{"kind": "stopped", "turbine": NEIGHBOUR, "State": "Raised"}]


def test_an_acknowledged_alarm_stays_in_the_table(life):
    rows = titled(life["acknowledged"]["farm"], "Active alarms: click for the evidence").rows()
    states = {row["turbine"]: row["State"] for row in rows if row["kind"] == "stopped"}
    assert states == {TURBINE: "Raised", NEIGHBOUR: "Acknowledged", NEWCOMER: "Raised"}


def test_the_library_is_of_the_shipped_grafana_and_its_lock_names_no_registry():
    packages = json.loads((NODE_PROJECT / "package-lock.json").read_text())["packages"]
    assert COMPOSE["services"]["grafana"]["image"].endswith(":" + packages["node_modules/@grafana/data"]["version"])
    assert [name for name, package in packages.items() if "resolved" in package] == []
