import pytest

from monitor.config import Config
from monitor.errors import InputError
from monitor.studies.report.warranted import read_power_curve

POINTS = [(3, 0), (4.5, 100.5), (8, 800), (12, 2000), (25, 2050)]
ROWS = "".join(f"{wind},{power}\n" for wind, power in POINTS)


def read(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "curve.csv").write_text(text, encoding)
    return read_power_curve(Config(farm={"power_curve": path}, columns={"power_kw": "P_avg"}, units={"power_kw": "W"}))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("wind_speed_ms,power_kw\n" + ROWS, "utf-8-sig"),
        ("Wind Speed,Power K W\n-,-\n" + ROWS, "ascii"),
        ("MM82\n\nWind speed (m/s);Power (kW)\n" + ROWS.replace(",", ";").replace(".", ","), "utf-16"),
        ("Power [MW],Cp,Wind\n" + "".join(f"{power / 1000:.4f},0.4,{wind}\n" for wind, power in POINTS[::-1]), "ascii"),
        ("Wind speed,1.10,1.225\n" + "".join(f"{wind},{power / 2},{power}\n" for wind, power in POINTS), "ascii"),
    ],
)
def test_a_curve_as_people_save_it(tmp_path, text, encoding):
    curve = read(tmp_path, text, encoding)
    assert list(zip(curve.wind_ms, curve.power_kw.round(6), strict=True)) == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS, "needs a header such as"),
        ("wind,power\n3,0\n4,10\n", "has 2 points"),
        ("wind,power\n" + ROWS + "13,lots\n", "line 7: '13' and 'lots'"),
        ("wind,power\n" + ROWS + "8,810\n", "line 7: 810 kW at 8 m/s repeats"),
        ("wind,power\n" + ROWS + "9,90\n", "line 7: 90 kW at 9 m/s falls"),
        ("wind,power\n" + ROWS + "20,2050000\n", "line 7: .* name the unit"),
        ("wind,power\n" + ROWS + "9,5,900\n", "line 7"),
    ],
)
def test_a_bad_curve_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=f"^farm.power_curve: .*{message}"):
        read(tmp_path, text)
