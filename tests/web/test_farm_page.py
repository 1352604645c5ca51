"""The farm's page in each state of a farm's life. All faults are injected."""

import re
from contextlib import closing
from dataclasses import replace
from datetime import date
from html import unescape

import numpy as np
import pandas as pd
import pytest

from monitor.engine.watch import Watch
from monitor.errors import InputError
from monitor.outputs.notices import Notices
from monitor.records import COLUMN, HOUR_MS, Flag, Status, Windows, to_ms
from monitor.render.order import natural_key
from monitor.replay import export
from monitor.store import results
from monitor.store.database import connect
from monitor.web.heat_map import DailySums
from monitor.web.routes import routes
from tests.engine.driving import configured
from tests.synthetic import during, farm
from tests.web.stored_farm import SETTINGS, board_after, shown

NAMES = ("WTG10", "WTG2", "WTG1", "<b>3")


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    samples = farm(days=48, turbines=4, minutes=60)
    samples.signal("power_kw")[during(samples, 30, 48, "T1")] *= 0.85
    samples.signal("power_kw")[during(samples, 35.7, 37, "T2")] = 0
    samples.values[during(samples, 37.7, 39, "T3"), COLUMN["status"]] = Status.MAINTENANCE
    samples.values[during(samples, 39.7, 41, "T3"), COLUMN["status"]] = Status.CURTAILED
    samples = replace(samples.take(~during(samples, 41.7, 43, "T2")), names=NAMES)
    return board_after(samples, configured(state_dir=tmp_path_factory.mktemp("state"), **SETTINGS))


def page_of(board, **query):
    return routes(board)["/"](query).body


def cells(page):
    """Turbine and day: the cell's classes, words and mark."""
    rows = re.findall(r'<th scope="row"><a [^>]*>(.*?)</a></th>(.*?)</tr>', page, re.DOTALL)
    pattern = r'<td class="([^"]*)" title="([\d-]+): ([^"]*)">(.*?)</td>'
    return {
        (unescape(name), day): (look.split(), words, mark)
        for name, row in rows
        for look, day, words, mark in re.findall(pattern, row)
    }


def healthy(board):
    return replace(board, turbines=tuple(one for one in board.turbines if not one.alarms), notices=Notices())


def verdict(page):
    return re.search(r'id="verdict" class="(\w+)"', page)[1]


def test_names_sort_by_their_numbers():
    names = ["1", "a", "WTG1", "wtg02", "WTG2b", "WTG10", "WTG" + "9" * 5_000]
    assert sorted(set(names), key=natural_key) == names


def test_the_table_is_in_natural_order_and_its_losses_state_their_period(board):
    table = page_of(board).partition('id="turbines"')[2]
    assert re.findall(r'class="name"><a [^>]*>(.*?)<', table) == ["&lt;b&gt;3", "WTG1", "WTG2", "WTG10"]
    assert "Lost to faults (kWh) since 2020-01-01" in shown(table.replace("<br>", " "))


def test_one_current_figure_on_the_farms_page_and_the_alarms(board):
    status = board.turbines[0]
    (alarm,) = status.alarms
    now = status.cost_now(alarm)
    assert now.lost_kwh > 2 * alarm.cost.lost_kwh
    for page in (page_of(board), routes(board)["/alarm"]({"id": alarm.id}).body):
        assert set(re.findall(r"([\d,]+) kWh", shown(page))) == {f"{now.lost_kwh:,.0f}"}
        assert f"{now.loss_pct}% less than expected" in shown(page)
        local = pd.Timestamp(alarm.onset, unit="ms", tz="UTC").tz_convert("Asia/Kolkata")
        assert f"{local:%Y-%m-%d %H:%M}" in shown(page)
        assert "UTC" not in page
    assert f"\N{MINUS SIGN}{now.loss_pct}%" in page_of(board)


def test_every_kind_of_alarm_has_a_page(board):
    with closing(connect(board.config.state_dir)) as db:
        cleared = {alarm.kind: alarm for alarm in results.alarms(db) if alarm.state == "cleared"}
    stop, gap = (shown(routes(board)["/alarm"]({"id": cleared[kind].id}).body) for kind in ("stopped", "no_data"))
    assert "WTG2 has stood still in good wind cleared" in stop
    assert f"{cleared['stopped'].cost.lost_kwh:,.0f} kWh lost:" in stop
    assert "Likely cause: the data link" in gap and "No lost energy" in gap
    with pytest.raises(InputError, match="no alarm with the id"):
        routes(board)["/alarm"]({"id": "x"})


def test_each_sort_of_day_has_its_own_mark(board):
    found = cells(page_of(board))
    days = {
        ("WTG1", "2020-01-23"): "?",  # learning
        ("WTG1", "2020-02-03"): "",
        ("WTG1", "2020-02-08"): "?",  # maintenance
        ("WTG1", "2020-02-10"): "c",
        ("WTG2", "2020-02-06"): "100",
        ("WTG2", "2020-02-12"): "\N{MULTIPLICATION SIGN}",
    }
    assert {key: found[key][2] for key in days} == days
    assert "alarmed" in found["WTG2", "2020-02-06"][0] and "alarmed" not in found["WTG2", "2020-02-03"][0]
    with pytest.raises(InputError, match="days must be one of"):
        page_of(board, days="0")


def test_the_heat_map_agrees_with_pandas_and_with_the_exported_report(board, tmp_path):
    export(board.config, tmp_path)
    table = pd.read_csv(tmp_path / "windows.csv", parse_dates=["time"]).query("turbine == 'WTG10'")
    day = table["time"].dt.tz_convert("Asia/Kolkata").dt.strftime("%Y-%m-%d")
    sums = table[["power_kw", "expected_power_kw"]].clip(lower=0).groupby(day).sum()
    found = cells(page_of(board))
    marks = {day: int(mark) for (name, day), (_, _, mark) in found.items() if name == "WTG10" and mark.isdigit()}
    assert len(marks) >= 12
    for day, mark in list(marks.items())[:-1]:  # export also closes the last window
        assert mark == pytest.approx(100 - 100 * sums.power_kw[day] / sums.expected_power_kw[day], abs=0.6)
    report, weekly = cells((tmp_path / "report.html").read_text()), cells(page_of(board, days="91"))
    assert len(report) == 4 * 7
    whole_weeks = [key for key in report if key[1] < "2020-02-12"]
    assert [report[key] for key in whole_weeks] == [weekly[key] for key in whole_weeks]


def test_a_day_follows_the_farms_clock_when_it_changes(board):
    config = configured(**SETTINGS | {"farm": {"timezone": "Europe/Paris"}})
    start, end = (to_ms(pd.Timestamp(day, tz="Europe/Paris")) for day in ("2020-10-24", "2020-10-27"))
    time = np.arange(start, end, HOUR_MS)
    is_long_day = (time >= start + 24 * HOUR_MS) & (time < start + 49 * HOUR_MS)
    columns = {"turbine": 0 * time, "flag": 0 * time + Flag.OK, "expected_power_kw": np.full(len(time), 1_000.0)}
    sums = DailySums(config)
    sums.add(Windows(columns | {"time": time, "power_kw": np.where(is_long_day, 0.0, 1_000.0)}), ["WTG1"])
    heat_map = sums.heat_map(board.turbines[2:3], [], start, end)
    assert heat_map.columns[1].days == [date(2020, 10, 25)]
    assert [cell.words[:4] for cell in heat_map.rows["WTG1"]] == ["100%", "0% o", "100%"]


def test_it_is_green_only_while_all_is_watched(board):
    well = healthy(board)
    assert verdict(page_of(well)) == "good"

    excluded = Watch(False, "excluded", "Not watched until next year: run `baseline include`.", until=1_612_137_600_000)
    page = page_of(replace(well, turbines=(replace(well.turbines[0], watch=excluded), *well.turbines[1:])))
    assert verdict(page) == "blind" and page.count("tag good") == 2
    assert "2 of 3 turbines watched" in shown(page) and "not watched until 2021-02-01" in shown(page)
    assert "<code>baseline include</code>" in page

    page = page_of(replace(well, link_problem="the broker is down"))
    assert verdict(page) == "bad" and "tag good" not in page and "the broker is down" in shown(page)

    well.notices.post("refused", "12 messages of `<i>` were refused")
    assert verdict(page_of(well)) == "blind" and "12 messages of <i> were refused" in shown(page_of(well))


def test_an_acknowledged_alarm_is_quieter_but_not_green(board):
    first, *others = board.turbines
    seen = replace(first, alarms=(replace(first.alarms[0], acknowledged=True, note="crew <b>on Monday"),))
    page = page_of(replace(board, turbines=(seen, *others)))
    assert verdict(page_of(board)) == "bad" and verdict(page) == "known"
    assert "acknowledged crew <b>on Monday" in shown(page) and "<b>" not in page


def test_sixty_stopped_turbines_make_one_banner(tmp_path):
    samples = farm(days=0.5, turbines=60, minutes=60)
    samples.signal("wind_speed_ms")[:] += 4
    samples.signal("power_kw")[during(samples, 0.2, 1)] = 0
    board = board_after(samples, configured(state_dir=tmp_path, **SETTINGS))
    assert sum(alarm.kind == "stopped" for status in board.turbines for alarm in status.alarms) == 60
    page = page_of(board)
    assert page.count('class="notice"') == 1 and len(set(re.findall(r"alarm\?id=\w+", page))) == 60
    assert "1 alarm to act on" in shown(page) and "60 of 60 turbines have stood still" in shown(page)


def test_curtailment_by_order_asks_for_no_action(tmp_path):
    samples = farm(days=1, turbines=4, minutes=60)
    samples.values[during(samples, 0.5, 1), COLUMN["status"]] = Status.CURTAILED
    page = page_of(board_after(samples, configured(state_dir=tmp_path, **SETTINGS)))
    assert "4 of 4 turbines have been held back" in shown(page) and verdict(page) != "bad"


def test_an_empty_farm_says_what_it_waits_for(tmp_path):
    page = page_of(board_after(farm().take(slice(0)), configured(state_dir=tmp_path, **SETTINGS)))
    assert "wind/test/T01/telemetry" in shown(page) and '"wind_speed_ms": 8.2' in shown(page)
    assert 'class="good"' not in page
