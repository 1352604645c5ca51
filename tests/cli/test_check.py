import json
from contextlib import closing

import pytest
from typer.testing import CliRunner

from monitor.cli import app
from monitor.config import load_config
from monitor.errors import InputError
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import connect, owned
from tests.inputs.files.test_data_quality import export
from tests.servers import free_port, mosquitto


@pytest.fixture
def data(tmp_path):
    export().to_csv(tmp_path / "data.csv", index=False)
    return tmp_path / "data.csv"


def check(*arguments):
    return CliRunner().invoke(app, ["check", *map(str, arguments)], catch_exceptions=False)


def config(folder, port):
    (folder / "c.yaml").write_text(f"mqtt: {{host: 127.0.0.1, port: {port}, client_id: the-daemon}}")
    return "--config", folder / "c.yaml"


def test_files_need_no_config_and_warnings_pass(data):
    done = check(data)
    assert done.exit_code == 0
    assert "baseline.min_windows" in done.stdout
    result = json.loads(check(data, "--json").stdout)
    assert (result["ok"], result["broker"], result["turbines"][0]["rows"]) == (True, None, 600)


def test_bad_input_is_refused(data):
    with pytest.raises(InputError, match="needs files"):
        check()
    with pytest.raises(InputError, match=r"mqtt\.port"):
        check(*config(data.parent, "x"))
    export().assign(power=None).to_csv(data, index=False)
    with pytest.raises(InputError, match="power_kw"):
        check(data)


def test_an_unreachable_broker_fails_only_without_files(data):
    options = config(data.parent, free_port())
    assert check(*options).exit_code == 1
    assert check(*options, "--no-broker").exit_code == 0
    done = check(data, *options)
    assert done.exit_code == 0
    assert "warning: cannot reach" in done.stdout


def test_the_broker_is_tried_under_another_id_than_the_daemons(tmp_path):
    with mosquitto(tmp_path) as broker:
        done = check(*config(tmp_path, broker.port))
        broker.stop()
    assert done.exit_code == 0
    assert "subscribed to wind/" in done.stdout
    assert "turbine-monitor-" in broker.log.read_text()
    assert "the-daemon" not in broker.log.read_text()


def test_a_refused_login_fails_even_with_files(data):
    with mosquitto(data.parent, "allow_anonymous false") as broker:
        done = check(data, *config(data.parent, broker.port), "--json")
    assert done.exit_code == 1
    assert json.loads(done.stdout)["broker"]["reason"] == "login"


def test_the_config_is_compared_with_the_state(data):
    def options(more):
        (data.parent / "c.yaml").write_text(f"state_dir: state\n{more}")
        return "--config", data.parent / "c.yaml", "--no-broker"

    assert "warning" not in check(*options("window: {minutes: 5}")).stdout
    settings = load_config(options("")[1])
    with owned(settings.state_dir), closing(connect(settings.state_dir)) as db:
        stored = StoredEngine(db, settings)
        stored.engine.turbine("T1")
        stored.commit()
        assert "warning" not in check(*options("")).stdout
        assert "another farm.cut_in_ms" in check(*options("farm: {cut_in_ms: 4.25}")).stdout
        with pytest.raises(InputError, match=r"window\.minutes is 5, but the state"):
            check(*options("window: {minutes: 5}"))
        assert "`run` would refuse" in check(data, *options("farm: {elevation_m: 900}")).stdout
