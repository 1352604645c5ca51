"""Actions on an alarm over HTTP, and the requests that must change nothing. The loss is injected."""

import base64
import re
import shutil
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlencode, urljoin

import pytest

from monitor.config.network import Http
from monitor.store import actions
from monitor.store.database import connect
from monitor.web.http import serving
from monitor.web.routes import routes
from tests.engine.driving import configured
from tests.synthetic import during, farm
from tests.web.stored_farm import SETTINGS, board_after, shown

LOGIN = {"Authorization": "Basic " + base64.b64encode(b"ops:secret").decode()}


@pytest.fixture(scope="module")
def lossy(tmp_path_factory):
    samples = farm(days=40, turbines=1, minutes=60)
    samples.signal("power_kw")[during(samples, 30, 40)] *= 0.8
    return board_after(samples, configured(state_dir=tmp_path_factory.mktemp("state"), **SETTINGS))


class Site:
    def __init__(self, address, board):
        self.host, self.config = address.removeprefix("http://"), board.config
        self.id = board.turbines[0].alarms[0].id

    def ask(self, method, path, body=None, headers=LOGIN):
        with closing(HTTPConnection(self.host, timeout=60)) as connection:
            connection.request(method, path, body, headers)
            reply = connection.getresponse()
            return reply.status, reply.read().decode(), reply.headers

    def page(self):
        return self.ask("GET", f"/alarm?id={self.id}")[1]

    def form(self, **fields):
        token = re.search(r'name="token" value="(\w+)"', self.page())
        return urlencode({"id": self.id, "token": token[1] if token else "", "action": "ack"} | fields)

    def post(self, headers=LOGIN, **fields):
        return self.ask("POST", "/alarm", self.form(**fields), headers)

    def log(self):
        with closing(connect(self.config.state_dir)) as db:
            return [(entry.action, entry.note, entry.by) for entry in actions.logged(db)]


@pytest.fixture
def serve(lossy, tmp_path, monkeypatch):
    monkeypatch.setenv("PAGE_PASSWORD", "secret")
    shutil.copytree(lossy.config.state_dir, tmp_path / "state")

    @contextmanager
    def served(login=True):
        http = Http(port=0, **{"username": "ops", "password_env": "PAGE_PASSWORD"} if login else {})
        config = lossy.config.model_copy(update={"state_dir": tmp_path / "state", "http": http})
        board = type(lossy)(config, link_problem="", turbines=lossy.turbines)
        with serving(http, routes(board)) as address:
            yield Site(address, board)

    return served


def test_without_a_login_there_is_no_form_and_no_request_changes_anything(serve):
    with serve() as site:
        form = site.form(action="dismiss")
    with serve(login=False) as site:
        assert "<form" not in site.page() and f"alarm ack {site.id}" in shown(site.page())
        assert {site.ask("POST", path, form)[0] for path in ("/alarm", "/", "/api/farm")} == {405}
        assert {site.ask(method, "/alarm")[0] for method in ("PUT", "DELETE", "PATCH")} == {501}
        assert site.ask("GET", f"/alarm?{form}")[0] == 200
        assert site.log() == []


def test_forged_and_faulty_forms_change_nothing(serve):
    with serve() as site:
        before_a_restart = site.form()
    with serve() as site:
        assert site.ask("POST", "/alarm", before_a_restart)[0] == 403
        assert site.ask("POST", "/alarm", None, {})[0] == 401
        assert {site.post(token=token)[0] for token in ("", "é", "0" * 64)} == {403}
        for header in (
            {"Sec-Fetch-Site": "cross-site"},
            {"Sec-Fetch-Site": "same-site"},
            {"Origin": "http://elsewhere.example"},
            {"Origin": "null"},
        ):
            assert site.post(LOGIN | header)[0] == 403
        assert site.post(action="remove")[0] == 400
        assert site.ask("POST", "/alarm", None, LOGIN | {"Content-Length": "40000"})[0] == 413
        assert site.ask("POST", "/alarm", None, LOGIN | {"Content-Length": "-1"})[0] == 411
        status, page, _ = site.post(note="x" * 2_001)
        assert status == 409 and "Nothing was changed: the note has 2,001 characters" in shown(page)
        status, _, headers = site.ask("GET", f"/alarm?{site.form()}")
        assert status == 200 and "frame-ancestors 'none'" in headers["Content-Security-Policy"]
        assert site.log() == []


def test_a_form_works_behind_a_proxy_with_a_prefix(serve):
    public = "http://ops.example/farms/north/alarm"
    with serve() as site:
        assert not re.search(r'(href|action)="/', site.page() + site.ask("GET", "/")[1])
        proxied = LOGIN | {"Origin": "http://ops.example", "X-Forwarded-Host": "ops.example"}
        status, _, headers = site.post(proxied, note="vu à 9 h")
        assert (status, urljoin(public, headers["Location"])) == (303, f"{public}?id={site.id}")
        assert site.post(LOGIN | {"Origin": f"http://{site.host}"}, action="dismiss")[0] == 303
        assert site.log() == [("ack", "vu à 9 h", "ops"), ("dismiss", "", "ops")]
        assert "dismissed as false" in shown(site.page()) and "<form" not in site.page()


def test_one_form_acknowledges_a_whole_shared_event(tmp_path, monkeypatch):
    monkeypatch.setenv("PAGE_PASSWORD", "secret")
    samples = farm(days=0.5, turbines=5, minutes=60)
    samples.signal("wind_speed_ms")[:] += 4
    samples.signal("power_kw")[during(samples, 0.2, 1)] = 0
    http = {"port": 0, "username": "ops", "password_env": "PAGE_PASSWORD"}
    board = board_after(samples, configured(state_dir=tmp_path, http=http, **SETTINGS))
    with serving(board.config.http, routes(board)) as address:
        site = Site(address, board)
        assert "Acknowledge all 5" in site.page()
        assert site.post(action="ack_event", note="grid")[0] == 303
    assert site.log() == [("ack", "grid", "ops")] * 5
    page = shown(routes(board_after(samples.take(slice(0)), board.config))["/"]({}).body)
    assert "1 acknowledged" in page and "to act on" not in page
