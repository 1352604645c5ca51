from contextlib import closing

import pytest

from monitor.engine.status import status_of
from monitor.errors import InputError
from monitor.outputs.board import Board
from monitor.records import LATEST_MS
from monitor.store import results
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import connect, owned
from monitor.web import comparison_page
from monitor.web.routes import routes
from tests.engine.driving import configured
from tests.synthetic import during, farm


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    """The board and the alarm, for a loss that has outlasted the stored windows of its baseline."""
    config = configured(
        state_dir=tmp_path_factory.mktemp("state"),
        window={"minutes": 60},
        baseline={"min_windows": 300, "until": "2020-01-26"},
        storage={"window_days": 24},
    )
    samples = farm(days=55, turbines=1, minutes=60)
    samples.signal("power_kw")[during(samples, 32, 55)] *= 0.88
    with owned(config.state_dir), closing(connect(config.state_dir)) as db:
        stored = StoredEngine(db, config)
        stored.note(stored.engine.process(samples))
        stored.commit()
        (alarm,) = (one for one in results.alarms(db) if one.kind == "underperformance")
    return Board(config, turbines=tuple(map(status_of, stored.engine.turbines))), alarm


def test_the_turbines_page_links_to_it_from_the_notice_and_the_history(state):
    board, alarm = state
    assert routes(board)["/turbine"]({"name": "T1"}).body.count(f'href="alarm?id={alarm.id}"') == 2


def test_it_shows_the_loss_and_is_computed_once(state, monkeypatch):
    board, alarm = state
    route = routes(board)["/comparison"]
    page = route({"id": alarm.id}).body
    assert "% less at" in page and page.count("<img") == 2
    monkeypatch.delattr(comparison_page, "stored_windows")
    assert route({"id": alarm.id}).body == page


def test_too_little_data_and_unknown_alarms(state, monkeypatch):
    board, alarm = state
    stored = comparison_page.stored_windows
    monkeypatch.setattr(comparison_page, "stored_windows", lambda config, names, *_: stored(config, names, LATEST_MS))
    page = routes(board)["/comparison"]({"id": alarm.id}).body
    assert "cannot be compared with the baseline yet" in page and "too little data" in page
    with pytest.raises(InputError, match="no alarm with the id"):
        routes(board)["/comparison"]({})


def test_the_alarms_own_page_does_not_wait_for_it(state, monkeypatch):
    board, alarm = state
    monkeypatch.delattr(comparison_page, "stored_windows")
    assert f'href="comparison?id={alarm.id}"' in routes(board)["/alarm"]({"id": alarm.id}).body
