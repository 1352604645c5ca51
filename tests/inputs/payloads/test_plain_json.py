import math
import random

import pytest

from monitor.inputs.payloads import RefusedError, plain_json
from tests.inputs.payloads.gateways import NOW, T0, decoder, iso, read, refusal, shown

GOOD, ROW = {"time": T0, "power_kw": 5}, ("T1", 0, {"power_kw": 5})


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (7, "malformed"),
        ({"unmapped": 1}, "malformed"),
        ({"power_kw": 1}, "malformed"),
        (GOOD | {"power_kw": True}, "malformed"),
        (GOOD | {"time": 0}, "wild_time"),
        (GOOD | {"time": NOW + 90_000_000}, "wild_time"),
    ],
)
def test_a_bad_sample_spares_the_good_ones(bad, reason):
    assert refusal(decoder(), [bad, GOOD]) == (reason, [ROW])


def test_nan_and_infinity_are_missing():
    body = b'\xef\xbb\xbf{"time": %d, "power_kw": 5, "wind_speed_ms": NaN, "pitch_deg": Infinity}' % T0
    assert read(decoder(), body) == [ROW]


def test_messages_without_samples():
    assert read(decoder(), {"time": T0, "rpm": 3}) == read(decoder(), b"") == read(decoder(), []) == []


def test_brackets_in_text_are_not_nesting():
    assert read(decoder(), GOOD | {"note": "[" * 99}) == [ROW]


def test_names():
    assert read(decoder(), GOOD, "farm/50%s")[0][0] == "50%s"
    assert read(decoder(), GOOD | {"turbine": "A/1"}, "farm/A%2F1")[0][0] == "A/1"
    assert read(decoder(), GOOD | {"turbine": "\ud800"}, "farm/A%2F1")[0][0] == "A%2F1"
    assert refusal(decoder(), GOOD, "farm/" + "x" * 129) == ("name_too_long", [])


def test_quality_of_a_sample_or_a_signal():
    assert read(decoder(quality="meta.q"), GOOD | {"meta": {"q": "Bad"}}) == [("T1", 0, {})]
    assert read(decoder(quality="q", good_quality="0"), GOOD | {"q": 0}) == [ROW]
    assert read(decoder(quality="{tag}_q"), GOOD | {"power_kw_q": 192, "pitch_deg": "?", "pitch_deg_q": 0}) == [ROW]
    assert read(decoder(), GOOD | {"power_kw": {"v": 5}, "pitch_deg": {"value": 1, "quality": False}}) == [ROW]


def test_paths_through_arrays_and_keys_with_dots():
    reader = decoder(settings={"columns": {"power_kw": "a.b.1.p", "time": "h.t"}})
    assert read(reader, {"h": {"t": T0}, "a.b": [0, {"p": 5}]}) == [ROW]


def test_the_hour_that_local_time_repeats():
    reader, first = decoder(settings={"farm": {"timezone": "Europe/Paris"}}), 1_698_539_400_000
    for now in (first, first + 3_600_000):
        assert read(reader, GOOD | {"time": "2023-10-29T02:30:00"}, now=now + 500)[0][1] == now - T0


@pytest.mark.parametrize(
    "body",
    [
        b'{"time": %d, "power_kw": 5}\0\0' % T0,
        b'{"time": %d, "power_kw": 5, "spare": nan, "info": [-nan, -inf], "pitch_deg": nan}\n\0' % T0,
        GOOD | {"time": T0 * 1_000},
        GOOD | {"time": T0 * 1_000_000 + 17},
        GOOD | {"time": str(T0 * 1_000_000)},
        GOOD | {"time": "2023-11-14T22:13:20.000000017Z"},
    ],
)
def test_what_controllers_make_of_json(body):
    assert read(decoder(), body) == [ROW]


def test_mending_json_leaves_its_strings_alone():
    body = b'{"time": %d, "power_kw": 5, "turbine": "nan \\" inf", "spare": nan}' % T0
    assert read(decoder("farm"), body, "farm")[0][0] == 'nan " inf'


@pytest.mark.parametrize(
    ("signal", "text", "decimal", "value"),
    [
        ("wind_speed_ms", "7,1", None, 7.1),
        ("wind_speed_ms", "7,125", None, 7.125),
        ("power_kw", "1.234,5", None, 1234.5),
        ("power_kw", "1,234.5", None, 1234.5),
        ("power_kw", "1,234", "comma", 1.234),
        ("power_kw", "1,234", "point", 1234),
    ],
)
def test_commas_in_numbers(signal, text, decimal, value):
    assert read(decoder(decimal=decimal), {"time": T0, signal: text}) == [("T1", 0, {signal: value})]


def test_a_comma_that_could_mean_two_things_is_not_guessed():
    with pytest.raises(RefusedError, match=r"payload\.decimal"):
        read(decoder(), GOOD | {"power_kw": "1,234"})


@pytest.mark.parametrize("pattern", [None, "{tag}"])
def test_no_time(pattern):
    with pytest.raises(RefusedError, match=r"payload\.stamp_on_arrival"):
        read(decoder(tag_pattern=pattern), {"power_kw": 5})
    reader = decoder(tag_pattern=pattern, stamp_on_arrival=True)
    assert read(reader, {"power_kw": 5}, now=T0) == read(reader, GOOD) == [ROW]
    assert read(reader, {"power_kw": 5}, retained=True) == []


ODDITIES = [None, "7,5", True, 10**400, math.inf, {"v": 3}, [1], "ERR", T0, 0]


@pytest.mark.parametrize("seed", range(4))
def test_a_long_array_gives_what_its_samples_give_one_by_one(seed, monkeypatch):
    def outcome(body):
        try:
            return read(decoder(), body)
        except RefusedError as error:
            return error.reason, error.detail, shown(error.rows)

    rng = random.Random(seed)
    for _ in range(40):
        stamp = rng.choice([int, iso])
        body = [
            {"time": stamp(T0 + 1000 * second), "power_kw": rng.randrange(900), "wind_speed_ms": rng.random(), "x": "y"}
            for second in rng.sample(range(60), 12)
        ]
        if rng.random() < 0.7:
            rng.choice(body)[rng.choice(["time", "power_kw", "pitch_deg", "status"])] = rng.choice(ODDITIES)
        if rng.random() < 0.2:
            body.append(rng.choice([body[0] | {"power_kw": -1}, 7, {}]))
        by_column = outcome(body)
        with monkeypatch.context() as patch:
            patch.setattr(plain_json, "_WORTH_READING_BY_COLUMN", math.inf)
            assert by_column == outcome(body)
