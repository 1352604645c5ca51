import numpy as np
import pandas as pd
import pytest
import yaml
from typer.testing import CliRunner

from monitor.cli import app
from monitor.config import Config, load_config
from monitor.errors import InputError
from monitor.inputs.files import read_samples
from tests.inputs.files.test_data_quality import export


def init(*arguments):
    return CliRunner().invoke(app, ["init", *map(str, arguments)], catch_exceptions=False)


def drafted(folder, *tables, options=(), **saving):
    files = [folder / f"data{number}.csv" for number in range(len(tables))]
    for table, file in zip(tables, files, strict=True):
        table.to_csv(file, index=False, **saving)
    (folder / "draft.yaml").write_text(init(*files, *options).stdout, encoding="utf-8")
    return load_config(folder / "draft.yaml"), files


def shapes():
    table = export(400).drop(columns="turbine")
    clock = table.assign(date=table.time.dt.strftime("%Y-%m-%d"), time=table.time.dt.strftime("%H:%M"))
    wide = {f"{name} {signal}": table[signal] for name in ("A", "B") for signal in ("wind", "power")}
    megawatts = export(400, "2020-02-01").assign(power=lambda t: t.power / 1000).rename(columns={"power": "P (MW)"})
    return {
        "narrow": [table],
        "date and clock": [clock],
        "wide": [pd.DataFrame({"time": table.time, **wide})],
        "long": [table.melt("time", var_name="tag")],
        "unlike files": [export(400), megawatts],
    }


@pytest.mark.parametrize("shape", shapes())
def test_the_draft_reads_the_files_as_init_did(tmp_path, shape):
    config, files = drafted(tmp_path, *shapes()[shape])
    before, after = read_samples(files, Config()), read_samples(files, config)
    assert before.names == after.names
    np.testing.assert_array_equal(before.time, after.time)
    np.testing.assert_array_equal(before.values, after.values)


def test_an_hourly_european_export_with_a_spike(tmp_path):
    table = export(step="1h")
    table.loc[table.wind.idxmax(), "power"] = 30_000
    config, _ = drafted(tmp_path, table, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
    assert config.farm.rated_power_kw == pytest.approx(2050, rel=0.03)
    assert (config.window.minutes, config.files.date_order, config.baseline.until) == (60, "dmy", None)


def test_calm_data_sets_no_rated_power(tmp_path):
    assert drafted(tmp_path, export().query("wind < 8"))[0].farm.rated_power_kw is None


@pytest.mark.parametrize(("times", "unit"), [(1000, "W"), (0.001, "MW")])
def test_unstated_units_are_guessed_aloud(tmp_path, times, unit):
    table = export().assign(power=lambda t: t.power * times, temperature=lambda t: t.temperature + 273.15)
    config, _ = drafted(tmp_path, table)
    assert config.units == {"power_kw": unit, "temperature_c": "K"}
    assert config.farm.rated_power_kw == pytest.approx(2050, rel=0.03)
    assert f"To check: power_kw is taken as {unit}" in (tmp_path / "draft.yaml").read_text()


def test_awkward_names_stay_text(tmp_path):
    names = ["010", "NO", "null", "a: b #c", 'Éole "1"', "<<", "*x", "1e3"]
    config, _ = drafted(tmp_path, pd.concat([export(30).assign(turbine=name) for name in names]))
    assert set(config.turbines) == set(names)
    assert set(yaml.safe_load((tmp_path / "draft.yaml").read_bytes())["turbines"]) == set(names)


def test_a_config_settles_an_ambiguous_file_and_is_kept(tmp_path):
    with pytest.raises(InputError, match=r"files\.date_order.*--config"):
        drafted(tmp_path, export(), date_format="%d/%m/%Y %H:%M")
    known = tmp_path / "known.yaml"
    known.write_text("files: {date_order: dmy, missing: [-1]}\nmqtt: {tls: true}\nfarm: {timezone: Europe/Paris}")
    config, _ = drafted(tmp_path, export(), options=["--config", known], date_format="%d/%m/%Y %H:%M")
    given = load_config(known)
    assert (config.files, config.mqtt, config.farm.timezone) == (given.files, given.mqtt, "Europe/Paris")


def test_overwriting_takes_force_and_never_hits_the_data(tmp_path):
    _, (data,) = drafted(tmp_path, export(30))
    out = tmp_path / "mine.yaml"
    out.write_text("mine")
    with pytest.raises(InputError, match="--force"):
        init(data, "--out", out)
    assert out.read_text() == "mine"
    with pytest.raises(InputError, match="data files"):
        init(data, "--out", data, "--force")
    init(data, "--out", out, "--force")
    assert list(load_config(out).turbines) == ["T1"]
