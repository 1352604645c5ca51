"""`report` and the daemon's `/report`, on files and on stored state."""

import gzip
import json
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from monitor.cli import app
from monitor.config import load_config
from monitor.engine.commands import Command
from monitor.errors import InputError
from monitor.outputs.board import Board
from monitor.store import inbox
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import connect, owned
from monitor.web.report_page import report_routes
from tests.synthetic import during, farm

SETTINGS = "window: {minutes: 60}\nbaseline: {min_windows: 9999}\n"


def report(folder, *arguments):
    done = CliRunner().invoke(app, ["report", *map(str, arguments), "--out", str(folder), "--json", "--workers", "1"])
    if done.exception:
        raise done.exception
    return json.loads(done.stdout)


def export(samples, path):
    signals = {name: samples.signal(name) for name in ("wind_speed_ms", "power_kw", "temperature_c")}
    names = [samples.names[code] for code in samples.turbine]
    pd.DataFrame({"time": pd.to_datetime(samples.time, unit="ms"), "turbine": names, **signals}).to_csv(
        path, index=False
    )
    return path


def stored(folder, *entries, settings="", analysed=True):
    (path := folder / "monitor.yaml").write_text(SETTINGS + settings)
    config = load_config(path)
    with owned(config.state_dir), closing(connect(config.state_dir)) as db:
        engine = StoredEngine(db, config)
        for entry in entries:
            inbox.put(db, entry)
            if analysed:
                engine.take(inbox.next_entry(db, engine.position))
                engine.commit()
    return path


@pytest.mark.parametrize("minutes", [10, 60])
def test_an_export_alone_gives_its_last_full_month(tmp_path, minutes):
    samples = farm(days=33, turbines=1, minutes=minutes)
    found = report(tmp_path, export(samples, tmp_path / "export.csv"))
    assert found["month"] == "2020-01"
    made_kwh = samples.signal("power_kw")[during(samples, 0, 31)].sum() * minutes / 60
    assert found["turbines"]["T1"]["produced_kwh"] == round(made_kwh)
    assert sorted(path.suffix for path in tmp_path.glob("report-2020-01.*")) == [".csv", ".html", ".json"]


@pytest.mark.parametrize("analysed", [True, False])
def test_the_state_gives_what_the_file_gives(tmp_path, analysed):
    samples = farm(days=31, turbines=2, minutes=60)
    samples.signal("power_kw")[during(samples, 10, 12, "T2")] = 0
    config = stored(tmp_path, samples, analysed=analysed)
    from_state = report(tmp_path, "--config", config)
    assert from_state["turbines"]["T2"]["lost_kwh"]["stopped"] > 10_000
    assert from_state == report(tmp_path, export(samples, tmp_path / "export.csv"), "--config", config)


def test_a_renamed_turbine_has_its_whole_month_and_a_removed_one_its_past(tmp_path):
    samples = farm(days=62, turbines=3, minutes=60)
    early, late = during(samples, 0, 20), during(samples, 20, 62) & (samples.turbine < 2)
    commands = Command("rename", ["T1"], new_name="North"), Command("remove", ["T3"])
    renamed = replace(samples.take(late), names=("North", "T2", "T3"))
    config = stored(tmp_path, samples.take(early), *commands, renamed)
    january = report(tmp_path, "--config", config, "--month", "2020-01")["turbines"]
    days = {name: one["hours"]["with_data"] / 24 for name, one in january.items()}
    assert days == {"North": 31, "T2": 31, "T3": pytest.approx(20, abs=0.1)}  # T3's last windows never closed
    assert list(report(tmp_path, "--config", config)["turbines"]) == ["North", "T2"]


def test_the_daemons_page_links_its_months_and_says_what_is_gone(tmp_path):
    settings = "storage: {window_days: 20}\nfarm: {power_curve: absent.csv}"
    routes = report_routes(
        Board(load_config(stored(tmp_path, farm(days=62, turbines=2, minutes=60), settings=settings)))
    )
    page = routes["/report"]({}).body
    assert all(f'href="report{end}"' in page for end in ("?month=2020-01", "?month=2020-03", ".csv?month=2020-02"))
    assert "storage.window_days is 20" in page and "absent.csv" in page
    gone = routes["/report"]({"month": "2020-01"})
    assert gone.status == 404 and "no longer kept" in gone.body
    assert json.loads(routes["/report.json"]({"month": "2020-03"}).body)["month"] == "2020-03"
    assert routes["/report.csv"]({}).body.splitlines()[1].startswith("2020-02,T1,")


def test_another_window_length_than_the_states_is_refused(tmp_path):
    config = stored(tmp_path, farm(days=2, turbines=1, minutes=60))
    config.write_text("window: {minutes: 10}")
    with pytest.raises(InputError, match="was made with 60"):
        report(tmp_path, "--config", config)


def test_a_daemon_with_no_data_says_so(tmp_path):
    assert "not analysed any data" in report_routes(Board(load_config(stored(tmp_path))))["/report"]({}).body


def test_a_state_of_the_first_format(tmp_path):
    (state := tmp_path / "state").mkdir()
    old = gzip.decompress((Path(__file__).parents[1] / "store/formats/1.db.gz").read_bytes())
    (state / "monitor.db").write_bytes(old)
    (config := tmp_path / "monitor.yaml").write_text("window: {minutes: 60}")
    assert report(tmp_path, "--config", config)["total"]["produced_kwh"] > 0
    assert (state / "monitor.db").read_bytes() == old


def test_the_page_needs_no_plotting_or_table_library():
    code = "import sys, monitor.web.report_page; exit(len({'matplotlib', 'pyarrow'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
