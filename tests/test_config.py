import pytest

from monitor.config import load_config
from monitor.errors import InputError
from monitor.records import iso

EXAMPLE = """\
farm: {name: lhb, rated_power_kw: 2050, timezone: UTC}
turbines: {R80711: {rated_power_kw: 2000}}
window: {minutes: 10}
baseline: {until: 2015-01-01T00:00:00Z}
columns: {time: Date_time, turbine: Wind_turbine_name, power_kw: P_avg}
mqtt: {host: 127.0.0.1, port: 1883, topic: "wind/{farm}/{turbine}/telemetry"}
http: {host: 127.0.0.1, port: 9310}
state_dir: state
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "farm.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_config(path)

    return load


@pytest.mark.parametrize("text", ["", "# nothing yet\n", "---\n", "mqtt:\n  # port: 1\n"])
def test_defaults(load, tmp_path, text):
    config = load(text)
    assert config == load_config(None).model_copy(update={"state_dir": tmp_path / "state"})
    assert (config.mqtt.host, config.http.host, config.window.ms) == ("127.0.0.1", "127.0.0.1", 600_000)
    assert config.rated_power_kw("T1") is None


def test_the_example(load, tmp_path):
    config = load(EXAMPLE)
    assert (config.rated_power_kw("R80711"), config.rated_power_kw("other")) == (2000, 2050)
    assert iso(config.time_ms(config.baseline.until)) == "2015-01-01T00:00:00Z"
    assert (config.columns["power_kw"], config.state_dir) == ("P_avg", tmp_path / "state")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_as_windows_saves_it(load, encoding):
    assert load(EXAMPLE.replace("\n", "\r\n").encode(encoding)) == load(EXAMPLE)


def test_names_stay_as_written(load):
    assert list(load("turbines: {010: , NO: , 1.10: }").turbines) == ["010", "NO", "1.10"]


@pytest.mark.parametrize("merged", ["*big", "[*big, {rated_power_kw: 1}]"])
def test_merge_keys(load, merged):
    config = load(f"turbines:\n  A: &big {{rated_power_kw: 3000}}\n  B: {{<<: {merged}}}")
    assert config.rated_power_kw("B") == 3000


def test_a_date_is_in_the_farms_zone(load):
    config = load("farm: {timezone: Europe/Paris}\nbaseline: {until: 2015-07-01}")
    assert iso(config.time_ms(config.baseline.until)) == "2015-06-30T22:00:00Z"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "farm:\n  name: a\n  rated_power: 1",
            "line 3: farm.rated_power: unknown key; did you mean rated_power_kw",
        ),
        ("turbines:\n  A: {colour: red}", "turbines.A.colour: unknown key; known: rated_power_kw"),
        ("mqt:", "mqt: unknown key; did you mean mqtt"),
        ("mqtt: {port: 1}\nmqtt: {port: 2}", "line 2: mqtt is set twice"),
        ("mqtt: {port: 70000}", "mqtt.port: .*65535"),
        ("mqtt: localhost", "mqtt: expected keys"),
        ("mqtt: {topic: 'a/{site}'}", "unknown placeholder"),
        ("mqtt: {topic: 'a/#/b'}", "last level"),
        ("mqtt: {topic: $share/g/a}", "shared subscription"),
        ("window: {minutes: 7}", "must divide 60"),
        ("farm: {timezone: Paris}", "not a time zone"),
        ("farm: {rated_power_kw: nan}", "farm.rated_power_kw"),
        ("farm:\n  rated_power_kw: 2,050", "farm.rated_power_kw: .*'2,050'"),
        ("baseline: {until: 01/02/2015}", "baseline.until: write a date such as"),
        ("farm: {name: }", "farm.name: has no value"),
        ("farm:\n  name:\xa0a\n  timezone: UTC", "line 2 has a non-breaking space"),
        ("columns: {power: P}", "'power' is not a signal"),
        ("alarms: {small_loss_pct: 30, large_loss_pct: 20}", "must not exceed"),
        ("state_dir: ~no-such-user/state", "home folder"),
        ("farm:\n\tname: a", "line 2: .*spaces"),
        ("farm: [", "not valid YAML"),
        ("farm: &a [*a]", "not valid YAML"),
        ("- a", "top level"),
        (b"farm:\n  name: C\xf4te", "line 2: not UTF-8"),
    ],
)
def test_a_mistake_is_named(load, text, message):
    with pytest.raises(InputError, match=message) as error:
        load(text)
    assert "farm.yaml" in str(error.value)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="cannot read the config"):
        load_config(tmp_path / "none.yaml")


def test_watch_names_its_columns_and_lends_its_names_to_units_and_holds(load):
    config = load("watch: {oil: Gost, stator: 17}\nunits: {oil: kelvin}\nwindow: {on_change: [stator]}")
    assert config.watched_columns == {"oil": "component_oil_c", "stator": "component_stator_c"}
    assert (config.units, config.window.on_change) == ({"component_oil_c": "K"}, ("component_stator_c",))


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("watch: {Gb1t_avg: gearbox}", "Your name comes first"),
        ("watch: {main bearing: Rbt}", "use up to 48 of a-z"),
        ("watch: [Gb1t_avg]", "a name of your own"),
        ("watch: {temperature_c: Ot}", "put it under `columns`"),
        ("watch: {oil: ''}", "needs the name of its column or tag"),
        ("watch: {oil: Gost, sump: Gost}", "watch.sump and watch.oil both name 'Gost'"),
        ("watch: {oil: Gost}\nunits: {oil: kW}", "not a unit of oil; use one of C, K, F"),
        ("watch: {oil: Gost}\nunits: {sump: K}", "the names under `watch`"),
        ("window: {on_change: [component_oil_c]}", "oil is not under `watch`"),
    ],
)
def test_a_bad_watch_entry_is_explained(load, text, says):
    with pytest.raises(InputError, match=says):
        load(text)
