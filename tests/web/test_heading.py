"""An injected step in heading, on the pages."""

from monitor.web.routes import routes
from tests.engine.driving import configured
from tests.synthetic import add_headings, during, farm, turn
from tests.web.stored_farm import SETTINGS, board_after, shown


def test_a_step_that_costs_nothing_is_shown_as_a_notice_with_its_plot(tmp_path):
    samples = add_headings(farm(days=39, minutes=60))
    turn(samples, during(samples, 28, 39, "T2"), -20)
    board = board_after(samples, configured(state_dir=tmp_path, **SETTINGS))
    pages = routes(board)
    farm_page = shown(pages["/"]({}).body)
    assert "No alarm. 1 notice." in farm_page
    assert "T2 has had a step of -20° in its heading" in farm_page
    [alarm] = board.turbines[1].alarms
    assert "Likely cause: its north reference has moved." in shown(pages["/alarm"]({"id": alarm.id}).body)
    assert "Heading and vane" in shown(pages["/turbine"]({"name": "T2"}).body)
