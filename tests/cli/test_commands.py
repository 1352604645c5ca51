import signal
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from monitor.config import load_config
from tests.recorded import recorded
from tests.servers import COMMAND, cli

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("config", "data", "command", "says"),
    [
        ("farm: {nmae: x}", "", "run", "line 1: farm.nmae: unknown key; did you mean name?"),
        ("", "time,wind_speed_ms\n2020-01-01,5\n", "replay", "power_kw"),
        ("", None, "replay", "data.csv"),
        ("", "", "export", "there is no state"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(tmp_path, config, data, command, says):
    (tmp_path / "c.yaml").write_text(config)
    if data is not None:
        (tmp_path / "data.csv").write_text(data)
    rest = {"run": [], "replay": ["data.csv", "--out", "out"], "export": ["--out", "out"]}[command]
    done = cli(command, "--config", "c.yaml", *rest, cwd=tmp_path)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert says in line


def test_replay_needs_no_config_and_keeps_names_as_text(tmp_path):
    table = recorded("2014-01-01", "2014-01-14")
    table["turbine"] = table["turbine"].map({"R80721": '<b>"T1,[/x]', "R80736": "=1+1"})
    table.to_csv(tmp_path / "data.csv", index=False)
    done = cli("replay", tmp_path / "data.csv", "--out", tmp_path, "--workers", 1)
    assert done.returncode == 0, done.stderr
    assert '<b>"T1,[/x]' in done.stdout
    assert "provisional" in done.stdout
    for name in ("windows.csv", "chart.csv"):
        assert set(pd.read_csv(tmp_path / name)["turbine"]) == {'<b>"T1,[/x]', "'=1+1"}
    assert len(pd.read_csv(tmp_path / "windows.csv")) == len(table)
    report = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;&#34;T1" in report
    assert "<b>" not in report
    assert report.count('class="plot curve"') == 2
    assert report.index('id="verdict"') < report.index('id="heat-map"') < report.index('id="turbine-0"')


def test_the_demo_raises_the_injected_alarm_and_ends_on_ctrl_c(tmp_path):
    with subprocess.Popen([*COMMAND, "demo", "--exit"], stdout=subprocess.PIPE, text=True, cwd=tmp_path) as demo:
        shown = []
        for line in demo.stdout:
            shown.append(line)
            if "underperformance raised  (the injected loss)" in line:
                break
        demo.send_signal(signal.SIGINT)
        demo.stdout.read()
    assert "R80790  underperformance raised" in shown[-1]
    assert any("INJECTED" in line for line in shown)
    assert demo.returncode == 0


def test_the_example_config_loads():
    assert load_config(ROOT / "config" / "monitor.yaml").state_dir == ROOT.resolve() / "config" / "state"
