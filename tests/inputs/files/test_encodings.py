"""East Asian encodings are told from each other, and from Western text, by as little as a header."""

import pytest


def table(name="T1", extra="x"):
    return f"time,turbine,ws,power,{extra}\n2021-03-14 00:00,{name},7,500,1\n"


@pytest.mark.parametrize(
    ("encoding", "name", "extra"),
    [
        ("gb18030", "一号风机", "齿轮箱油温"),
        ("gb18030", "1号风机", "x"),
        ("big5", "一號風機", "齒輪箱油溫"),
        ("big5", "彰濱01", "發電機轉速"),
        ("shift_jis", "1号機", "ナセル方位"),
        ("shift_jis", "風車1", "発電機回転数"),
        ("euc_kr", "1호기", "발전기 회전수"),
        ("euc_kr", "영흥 풍력 1", "나셀 방향"),
        ("cp1252", "T1", "Oil (°C)"),
        ("cp1252", "Mühle", "Größe [m³]"),
        ("cp1252", "São João", "Direção (°)"),
        ("cp1252", "Ærø", "TENSÃO ±µ"),
        ("cp1252", "Süd", "Öl °C"),
    ],
)
def test_names_come_out_right(read, encoding, name, extra):
    assert read(table(name, extra).encode(encoding)).turbines == [name]


@pytest.mark.parametrize(
    ("encoding", "wind", "power"), [("gb18030", "风速", "有功"), ("cp932", "風速", "出力"), ("cp949", "풍속", "출력")]
)
def test_the_configs_names_settle_a_short_header(read, encoding, wind, power):
    content = f"time,{wind},{power}\n2021-03-14 00:00,7,500\n".encode(encoding)
    result = read(content, columns={"wind_speed_ms": wind, "power_kw": power})
    assert result["power_kw"] == [500]
    assert "files.encoding" in result.notes


def test_a_degree_sign_keeps_its_unit(read):
    assert read(table(extra="Temperature (°F)").replace(",1\n", ",50\n").encode("cp1252"))["temperature_c"] == [10]


def test_the_setting_overrides_detection(read):
    assert read(table("風車").encode("euc_jp"), files={"encoding": "euc_jp"}).turbines == ["風車"]
