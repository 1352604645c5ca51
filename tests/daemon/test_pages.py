"""The status page in a real browser, and the API and metrics behind it."""

import json
import os
import socket
import subprocess
from urllib.parse import quote

import pytest
from selenium.webdriver.common.by import By

from tests.browser import chromium
from tests.recorded import as_messages, recorded, with_injected_loss
from tests.servers import Client, Monitor, get, mosquitto, program, wait_for

NAME = '<b>"T1'
pytestmark = pytest.mark.xdist_group("pages")


@pytest.fixture(scope="module")
def table():
    table = recorded("2014-01-01", "2014-02-08", ("R80711", "R80721", "R80736"))
    table = with_injected_loss(table, "R80736", "2014-01-28", "2015", 0.2)
    table = table[(table["turbine"] != "R80711") | (table["time"] < "2014-02-06")]
    return table.assign(turbine=table["turbine"].map({"R80736": NAME, "R80721": "A & 100%", "R80711": "Süd\\2"}))


@pytest.fixture(scope="module")
def monitor(tmp_path_factory, table):
    folder = tmp_path_factory.mktemp("pages")
    with (
        mosquitto(folder) as broker,
        Monitor(folder / "daemon", broker.port, baseline={"until": "2014-01-25"}) as monitor,
        Client(broker.port) as gateway,
    ):
        monitor.ready()
        assert "No turbine has reported yet" in get(monitor.url)[1]
        gateway.send(as_messages(table))
        last = table["time"].max().timestamp()
        wait_for(lambda: monitor.metric("turbine_last_seen_timestamp_seconds", turbine=NAME) == last, "the stream")
        wait_for(lambda: json.loads(get(f"{monitor.url}/api/turbine?name={quote(NAME)}")[1])["events"], "the alarm")
        yield monitor


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


def test_from_the_farms_alarm_to_its_evidence_in_one_click(monitor, browser):
    browser.get(monitor.url)
    names = [link.text for link in browser.find_elements(By.CSS_SELECTOR, "#turbines a")]
    assert names == [NAME, "A & 100%", "Süd\\2"]
    (notice,) = (one for one in browser.find_elements(By.CSS_SELECTOR, "#active p") if "less power" in one.text)
    assert not browser.find_elements(By.TAG_NAME, "b")
    notice.find_element(By.TAG_NAME, "a").click()

    assert browser.find_element(By.TAG_NAME, "h1").text == f"{NAME} has made less power than it should active"
    assert "bears it out" in browser.find_element(By.ID, "witnesses").text
    assert not browser.find_elements(By.CSS_SELECTOR, "b, form")
    browser.find_element(By.CSS_SELECTOR, "#statistics summary").click()
    browser.find_element(By.CSS_SELECTOR, "#statistics a").click()
    assert NAME in browser.find_element(By.TAG_NAME, "h1").text
    assert browser.find_element(By.TAG_NAME, "img").get_property("naturalWidth") > 500
    browser.back()
    browser.find_element(By.ID, "turbine").click()
    assert browser.find_element(By.TAG_NAME, "h1").text == f"{NAME} underperformance"
    assert not browser.find_elements(By.TAG_NAME, "b")
    assert "active" in browser.find_element(By.CSS_SELECTOR, "table.alarms").text
    assert browser.get_log("browser") == []


@pytest.mark.parametrize("path", ["/", f"/turbine?name={quote(NAME)}"])
def test_it_fits_a_phone(monitor, browser, path):
    screen = {"width": 360, "height": 740, "deviceScaleFactor": 2, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get(monitor.url + path)
    widest = browser.execute_script("return Math.max(...[...document.querySelectorAll('*')].map(e => e.scrollWidth))")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert widest <= 360


def test_the_api(monitor):
    farm = json.loads(get(monitor.url + "/api/farm")[1])
    assert (farm["turbines"][0]["turbine"], farm["turbines"][0]["alarms"]) == (NAME, ["underperformance"])
    turbine = json.loads(get(f"{monitor.url}/api/turbine?name={quote(NAME)}&days=5")[1])
    at_8 = turbine["curves"]["wind_speed_ms"].index(8)
    assert turbine["curves"]["current_kw"][at_8] / turbine["curves"]["reference_kw"][at_8] == pytest.approx(
        0.8, abs=0.05
    )
    assert min(point["time"] for point in turbine["chart"]) > "2014-02-02"
    assert get(monitor.url + "/api/turbine?name=T9")[0] == get(monitor.url + "/elsewhere")[0] == 404
    assert "days must be" in get(f"{monitor.url}/turbine?name={quote(NAME)}&days=-1")[1]


def test_a_silent_turbines_readings_go_and_its_last_seen_time_stays(monitor, table):
    last = table.groupby("turbine").last()
    for name in ("turbine_power_watts", "turbine_trailing_power_watts", "turbine_kl_divergence_factor"):
        assert monitor.metric(name, turbine="Süd\\2") is None
        assert monitor.metric(name, turbine=NAME) is not None
    assert monitor.metric("turbine_last_seen_timestamp_seconds", turbine="Süd\\2") == last["time"]["Süd\\2"].timestamp()
    assert monitor.metric("turbine_trailing_power_watts", turbine=NAME) == pytest.approx(1e3 * last["power_kw"][NAME])


def test_promtool_finds_nothing_wrong(monitor):
    text = get(monitor.url + "/metrics")[1]
    done = subprocess.run([program("promtool"), "check", "metrics"], input=text, capture_output=True, text=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


def test_systemd_is_told_of_start_life_and_stop(broker, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address := str(tmp_path / "n"))
        systemd.settimeout(120)
        with Monitor(tmp_path / "daemon", broker.port, {"env": os.environ | {"NOTIFY_SOCKET": address}}) as daemon:
            assert [systemd.recv(64), systemd.recv(64)] == [b"READY=1", b"WATCHDOG=1"]
            daemon.stop()
            while (message := systemd.recv(64)) == b"WATCHDOG=1":
                pass
            assert message == b"STOPPING=1"
