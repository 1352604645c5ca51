import json
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from benchmarks.spread import ring
from monitor.cli import app
from monitor.config import load_config
from monitor.errors import InputError
from monitor.records import DAY_MS, MINUTE_MS, Flag, Windows, iso
from monitor.store import results
from monitor.store.database import connect, owned, transaction
from monitor.studies.spread.episodes import cut_episodes
from monitor.studies.spread.source import read_flags

NAMES = ["<i>$T^$", "T1", "T2", "T3"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The same icing as a replay's output, a log and a daemon's state."""
    folder, flags = tmp_path_factory.mktemp("spread"), ring(4, 80, 12, (0.01, 0.05))[1]
    flags[-1, -1] = [0, 1, 0, 0]
    episode, step, turbine = np.indices(flags.shape).reshape(3, -1)
    time, iced = (18_000 + episode) * DAY_MS + step * 10 * MINUTE_MS, flags.ravel() == 1
    table = pd.DataFrame({"time": map(iso, time), "turbine": np.array(NAMES)[turbine]})
    table.assign(flag=np.where(iced, "icing", "ok")).to_csv(folder / "windows.csv", index=False)
    log = table.assign(end=list(map(iso, time + 10 * MINUTE_MS)), status="Stop", message="Icing (anemometer)")
    log[iced].rename(columns={"time": "start"}).to_csv(folder / "log.csv", index=False)
    (folder / "c.yaml").write_text("state_dir: state")
    flag, one = np.where(iced, Flag.ICING, Flag.OK), np.ones(len(time))
    windows = Windows({"time": time, "turbine": turbine, "flag": flag, "samples": one, "coverage": one})
    with owned(folder / "state"), closing(connect(folder / "state")) as db, transaction(db):
        results.write(db, SimpleNamespace(names=NAMES, windows=windows, chart=[], alarms=[]))
    return folder


def spread(folder, *options):
    arguments = ["spread", "--kind", "icing", "--out", folder, *options]
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_all_sources_give_the_same_episodes(folder):
    config = load_config(folder / "c.yaml")
    first, *others = (
        cut_episodes(read_flags(sources, config, "icing"), 10 * MINUTE_MS, 60 * MINUTE_MS)
        for sources in ([], [folder], [folder / "log.csv"])
    )
    for other in others:
        assert (other.names, other.start) == (NAMES, first.start)
        np.testing.assert_array_equal(np.vstack(other.flags), np.vstack(first.flags))


def test_the_neighbours_of_the_turbine_hit_now_are_at_risk(folder):
    result = json.loads(spread(folder, "--config", folder / "c.yaml", "--cleaned", "--json"))
    assert result["hit"] == ["T1"]
    assert result["risk_pct"]["T2"] > result["risk_pct"]["T3"]
    page = Path(result["report"]).read_text(encoding="utf-8")
    assert page.count("data:image/png") == 4
    assert NAMES[0] not in page


def test_named_turbines_in_plain_words(folder):
    assert "Hit: T2, T3. Risk in the next 10 minutes" in spread(folder, folder, "--hit", "T2", "--hit", "T3")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--kind", "stopped"], "too few stopped episodes to fit: 0"),
        (["--kind", "rust"], "not one of"),
        (["--kind", "warning"], "give a status log"),
        (["--hit", "T9"], "no turbine 'T9'"),
        (["--step", "5"], "cannot be less"),
        (["--match", "ice"], "no messages"),
    ],
)
def test_refusals(folder, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        spread(tmp_path, folder, *options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", [None, "", "time,turbine,flag\n", "time,turbine,flag\nsoon,A,ok\n"])
def test_a_folder_that_replay_did_not_write(tmp_path, text):
    if text is not None:
        (tmp_path / "windows.csv").write_text(text)
    with pytest.raises(InputError):
        spread(tmp_path, tmp_path)
