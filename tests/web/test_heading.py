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
    alarm_page, turbine_page = pages["/alarm"]({"id": alarm.id}).body, pages["/turbine"]({"name": "T2"}).body
    assert "Likely cause: its north reference has moved. That costs nothing." in shown(alarm_page)
    assert "Heading and vane" in shown(turbine_page)
    assert 'class="tag bad"' not in alarm_page + turbine_page


def test_an_alarm_that_is_revised_for_a_further_step_does_not_begin_after_it_was_raised(tmp_path):
    samples = add_headings(farm(days=52, minutes=60))
    turn(samples, during(samples, 28, 52, "T2"), -20)
    turn(samples, during(samples, 41, 52, "T2"), -30)
    board = board_after(samples, configured(state_dir=tmp_path, **SETTINGS))
    [alarm] = board.turbines[1].alarms
    page = shown(routes(board)["/alarm"]({"id": alarm.id}).body)
    assert "and revised for a further step at about 2020-02-11" in page
    assert "Began" not in page
