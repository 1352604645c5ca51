"""In Chromium: from the farm's page to an alarm, to acknowledge it and accept its level. The losses are injected."""

import base64
import json
import os
import shutil

import pytest
from selenium.webdriver.common.by import By

from monitor.records import iso
from tests.browser import chromium
from tests.engine.driving import configured
from tests.servers import Client, Monitor, wait_for
from tests.synthetic import day_ms, during, farm
from tests.web.stored_farm import SETTINGS, board_after

NOTE = '<script>alert(1)</script> <b>pitch</b> & "more"'
pytestmark = pytest.mark.xdist_group("operators_day")


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """The state after 42 days, and the next days' messages, in which T2 loses a further fifth."""
    samples = farm(days=46, turbines=3, minutes=60)
    samples.signal("power_kw")[during(samples, 30, 46, "T2")] *= 0.85
    samples.signal("power_kw")[during(samples, 42, 46, "T2")] *= 0.8
    config = configured(state_dir=tmp_path_factory.mktemp("state"), **SETTINGS)
    board_after(samples.take(samples.time < day_ms(42)), config)
    later = samples.take(samples.time >= day_ms(42))
    signals = ("wind_speed_ms", "power_kw", "wind_direction_deg", "temperature_c")
    return config.state_dir, [
        (
            f"wind/test/{later.names[later.turbine[row]]}/telemetry",
            {"time": iso(later.time[row])} | {name: later.signal(name)[row] for name in signals},
        )
        for row in range(len(later))
    ]


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        login = "Basic " + base64.b64encode(b"ops:secret").decode()
        driver.execute_cdp_cmd("Network.enable", {})
        driver.execute_cdp_cmd("Network.setExtraHTTPHeaders", {"headers": {"Authorization": login}})
        yield driver


@pytest.mark.parametrize("width", [1280, 360])
def test_acknowledge_accept_and_be_judged_again(history, browser, broker, tmp_path, width):
    def text(selector):
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        return browser.execute_script("return document.querySelector(arguments[0])?.innerText ?? ''", selector)

    def click(selector):
        browser.find_element(By.CSS_SELECTOR, selector).click()

    def farm_page():
        browser.get(monitor.url)
        return text("#verdict")

    state, later_messages = history
    settings = SETTINGS | {
        "state_dir": str(shutil.copytree(state, tmp_path / "state")),
        "http": {"username": "ops", "password_env": "PAGE_PASSWORD"},
    }
    screen = {"width": width, "height": 740, "deviceScaleFactor": 1, "mobile": width < 600}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get("about:blank")
    browser.get_log("performance")
    environment = {"env": os.environ | {"PAGE_PASSWORD": "secret"}}
    with Monitor(tmp_path / "daemon", broker.port, environment, **settings) as monitor, Client(broker.port) as gateway:
        wait_for(lambda: "1 alarm to act on" in farm_page(), "the daemon to be ready")
        cost = text("#active p > strong")
        click("#active a")
        first_alarm = browser.current_url
        assert text("#cost strong") == cost

        browser.find_element(By.NAME, "note").send_keys(NOTE)
        click("button[value=ack]")
        assert wait_for(lambda: text("#log .note"), "the note") == NOTE
        assert text("h1 .tag") == "acknowledged"
        assert "No new alarm. 1 acknowledged" in farm_page() and NOTE in text("#active")
        assert not browser.find_elements(By.CSS_SELECTOR, "main b, main script")

        click("#active a")
        click("button[value=accept]")
        wait_for(lambda: "Accepted by ops" in text("#log"), "the acceptance")
        assert (text("h1 .tag"), text("#watch")) == ("accepted", "T2 now: Watched.")
        assert "No alarm. 3 of 3 turbines watched" in farm_page()

        gateway.send(later_messages)
        wait_for(lambda: "1 alarm to act on" in farm_page(), "the further loss to be noticed")
        click("#active a")
        assert browser.current_url != first_alarm and "T2 has made less power" in text("h1")
        assert 15 < float(text("#cost").split(": ")[1].split("%")[0]) < 25  # from the old level it would be 32

    assert browser.get_log("browser") == []
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    asked = [one["params"]["request"]["url"] for one in events if one["method"] == "Network.requestWillBeSent"]
    assert asked and all(url.startswith((monitor.url, "data:")) for url in asked)
