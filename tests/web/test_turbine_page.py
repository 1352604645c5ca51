"""A turbine's page, served over HTTP, in a real browser."""

import gzip
import os
import subprocess
import sys
import urllib.request
from contextlib import closing
from dataclasses import replace
from importlib.metadata import distribution
from urllib.parse import quote

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By

from monitor.engine.status import status_of
from monitor.engine.watch import Watch
from monitor.outputs.board import Board
from monitor.records import Cost, Kind, Period
from monitor.replay import replay
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import connect, owned
from monitor.web.http import serving
from monitor.web.turbine_page import turbine_routes
from tests.engine.driving import configured
from tests.servers import free_port, program, wait_for
from tests.synthetic import RATED_KW, day_ms, during, farm

NAME, REASON = '<b>"T1', "<i>blade</i> & hub"
pytestmark = pytest.mark.xdist_group("turbine_page")


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    """One turbine in Tokyo, with an excluded period and an injected loss that still stands."""
    config = configured(
        state_dir=tmp_path_factory.mktemp("state"),
        farm={"rated_power_kw": RATED_KW, "timezone": "Asia/Tokyo"},
        http={"host": "127.0.0.1", "port": free_port()},
        window={"minutes": 60},
        baseline={"min_windows": 300, "until": "2020-01-26"},
    )
    samples = farm(days=50, turbines=1, minutes=60)
    samples.signal("power_kw")[during(samples, 32, 50)] *= 0.85
    with owned(config.state_dir), closing(connect(config.state_dir)) as db:
        stored = StoredEngine(db, config)
        stored.note(stored.engine.process(replace(samples, names=(NAME,))))
        [turbine] = stored.engine.turbines
        turbine.state.baseline.exclusions.append(Period(day_ms(3), day_ms(5), REASON))
        turbine.save()
        stored.commit()
    return Board(config, turbines=(status_of(turbine),), link_problem="")


@pytest.fixture(scope="module")
def url(board):
    with serving(board.config.http, turbine_routes(board)) as address:
        yield address


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium", "chromium-browser", "google-chrome")
    quiet = "disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
    for flag in ["headless", *quiet.split(), *["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    options.add_argument("--window-size=1200,1000")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver"))) as driver:
        # Neither the farm's zone nor UTC.
        driver.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "America/Denver"})
        yield driver


def drawn(browser, name):
    plot = browser.find_element(By.CSS_SELECTOR, f".plot.{name}")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", plot)
    wait_for(lambda: plot.get_attribute("data-state") in ("drawn", "failed"), f"the plot of {name}")
    assert plot.find_elements(By.CSS_SELECTOR, ".scatterlayer path"), plot.text
    return plot


def period(browser, plot):
    return browser.execute_script("return arguments[0].layout.xaxis.range", plot)


def page(board, **changes):
    changed = replace(board, turbines=(replace(board.turbines[0], **changes),))
    return turbine_routes(changed)["/turbine"]({"name": NAME}).body


def test_plots_render_show_a_value_and_zoom_together(url, browser):
    browser.get(f"{url}/turbine?name={quote(NAME)}")
    performance, power = drawn(browser, "performance"), drawn(browser, "power")
    whole = period(browser, power)
    assert whole[0].startswith("2020-01-01T09:00")
    assert f"Excluded: {REASON}" in power.text and not browser.find_elements(By.CSS_SELECTOR, "b, i")

    area = power.find_element(By.CSS_SELECTOR, ".nsewdrag")
    ActionChains(browser).move_to_element_with_offset(area, 200, 0).perform()
    label = wait_for(lambda: power.find_element(By.CSS_SELECTOR, ".hoverlayer").text, "a value")
    time = label.splitlines()[0]
    samples = farm(days=50, turbines=1, minutes=60)
    hour = 24 * (31 + int(time[8:10]) - 1) + int(time[11:13]) - 9
    injected_kw = 0.85 * samples.signal("power_kw")[hour]
    assert time.startswith("2020-02") and f"Produced : {injected_kw:,.0f} kW" in label

    ActionChains(browser).click_and_hold().move_by_offset(60, 0).move_by_offset(60, 0).release().perform()
    wait_for(lambda: period(browser, performance) == period(browser, power) != whole, "both to zoom")
    zoomed = period(browser, power)
    assert "2020-02-02" < zoomed[0] < zoomed[1] < "2020-02-15"

    # The statistics are drawn only once they are opened, and join the zoom.
    assert browser.find_element(By.CSS_SELECTOR, ".plot.factor").get_attribute("data-state") is None
    browser.find_element(By.CSS_SELECTOR, ".statistics summary").click()
    factor = drawn(browser, "factor")
    assert period(browser, factor) == zoomed and "Alarm raised" in factor.text
    factor.find_element(By.CSS_SELECTOR, "[data-title^='Reset']").click()
    wait_for(lambda: period(browser, power)[0].startswith("2020-01-01"), "the reset")
    assert "Present curve" in drawn(browser, "curve").text

    requests = browser.execute_script("return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert len(requests) == 2 and all(request.startswith(f"{url}/static/") for request in requests)
    assert browser.get_log("browser") == []


def test_it_fits_a_phone_with_its_plots_drawn(url, browser):
    screen = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get(f"{url}/turbine?name={quote(NAME)}&days=7")
    area = drawn(browser, "power").find_element(By.CSS_SELECTOR, ".nsewdrag").size
    widest = browser.execute_script("return Math.max(...[...document.querySelectorAll('*')].map(e => e.scrollWidth))")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert widest <= 360 and area["width"] > 220 and area["height"] > 180


def test_a_replays_report_draws_offline_and_only_what_is_in_view(browser, tmp_path):
    replay([farm(days=3, turbines=6, minutes=60)], configured(window={"minutes": 60}), tmp_path)
    assert (tmp_path / "report.html").read_text().count("<div hidden data-plotly=") == 1
    browser.get((tmp_path / "report.html").as_uri())
    assert "Produced" in drawn(browser, "power").text
    assert browser.find_elements(By.CSS_SELECTOR, ".plot.power")[5].get_attribute("data-state") is None
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []


def test_a_standing_alarm_has_one_cost_in_its_notice_and_the_history(board):
    [alarm] = board.turbines[0].alarms
    text = page(board, costs={Kind.UNDERPERFORMANCE: Cost(loss_pct=14.4, lost_kwh=57_060)})
    assert text.count("57,060") == text.count("14.4%") == text.count(f'href="alarm?id={alarm.id}"') == 2
    assert "Excluded from 2020-01-04 09:00 to 2020-01-06 09:00" in text


def test_an_acknowledgement_shows_with_its_note_as_text(board):
    alarm = replace(board.turbines[0].alarms[0], acknowledged=True, note="<b>crew</b> sent")
    assert "Acknowledged: &lt;b&gt;crew&lt;/b&gt; sent" in page(board, alarms=(alarm,))


def test_it_is_green_only_while_it_is_watched(board):
    green, blind = 'class="tag good"', Watch(False, "excluded", "Not watched until 2021-01-01.")
    assert green in page(board, alarms=())
    assert green not in (text := page(board, alarms=(), watch=blind)) and blind.text in text
    assert green not in (text := page(replace(board, link_problem="no broker"), alarms=())) and "no broker" in text


def test_the_library_is_the_installed_one_gzipped_and_cacheable(url):
    request = urllib.request.Request(f"{url}/static/plotly.min.js", headers={"Accept-Encoding": "gzip"})
    installed = distribution("plotly").locate_file("plotly/package_data/plotly.min.js").read_bytes()
    with urllib.request.urlopen(request) as reply:
        assert "max-age" in reply.headers["Cache-Control"] and gzip.decompress(reply.read()) == installed


def test_neither_plotlys_python_nor_matplotlib_is_loaded():
    code = "import sys, monitor.web.turbine_page as page; page.script_links(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "monitor.web.plots" in loaded and not {"plotly", "matplotlib"} & set(loaded)
