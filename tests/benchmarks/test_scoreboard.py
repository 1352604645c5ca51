import json
from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.scoreboard import board, farms, parts
from benchmarks.scoreboard.__main__ import main, show
from benchmarks.scoreboard.farms import Farm, configured
from benchmarks.scoreboard.parts import Part, Trial, select
from benchmarks.scoreboard.replays import Replay
from benchmarks.scoreboard.witness import Change, Witness
from monitor.records import DAY_MS, HOUR_MS, Alarm, Cost, Kind, Samples
from monitor.studies.evaluate.study import Case, Plan, Untouched, evaluate
from tests.synthetic import RATED_KW, day_ms, during, farm, series

CONFIG = configured("test", RATED_KW, minutes=60, until="2020-01-21")


class Inline(Executor):
    def submit(self, function, *args):
        future = Future()
        future.set_result(function(*args))
        return future


def twins(count=8):
    """Forty days of turbines that differ only by a factor."""
    time = np.arange(day_ms(0), day_ms(40), HOUR_MS)
    wind = np.random.default_rng(0).uniform(6, 9, len(time))
    signals = [{"wind_speed_ms": wind * (1 + k / 50), "power_kw": wind**3 * (1 + k / 10)} for k in range(count)]
    return Samples.concat([series(time, f"T{k + 1}", pitch_deg=0, **one) for k, one in enumerate(signals)])


def alarm(turbine, start, end, kind=Kind.UNDERPERFORMANCE, loss_pct=10):
    raised = Alarm(
        id=f"{turbine}{kind}{start}", farm="test", turbine=turbine, kind=kind, state="raised", time=start, message="",
        onset=start, fired_by="", cost=Cost(loss_pct=loss_pct),
    )  # fmt: skip
    return [raised, replace(raised, state="cleared", time=end)] if end else [raised]


def replay(samples, alarms, period, config=CONFIG):
    return Replay(Farm(samples, config), Untouched(alarms, period, {}, dict.fromkeys(samples.names, RATED_KW)))


def test_the_witness_scales_its_neighbours_and_leaves_out_pitched_windows():
    samples = twins()
    power = samples.signal("power_kw")
    power[during(samples, 0, 40, "T2")] = np.random.default_rng(1).uniform(200, 900, 960)
    power[during(samples, 20, 40, "T1")] *= 0.9
    power[during(samples, 25, 30, "T1")] *= 0.7
    samples.signal("pitch_deg")[during(samples, 25, 30, "T1")] = 6
    witness = Witness(samples, RATED_KW, HOUR_MS, day_ms(20))
    assert sorted(witness.neighbours("T1")) == ["T3", "T4", "T5", "T6", "T7", "T8"]
    change = witness.change("T1", (day_ms(20), day_ms(40)))
    assert (change.power, change.wind) == pytest.approx((-0.1, 0))
    assert (change.supports(39), change.supports(41)) == (True, False)
    assert np.isnan(witness.change("T1", (day_ms(25), day_ms(30))).power)


@pytest.mark.parametrize(
    ("power", "wind", "moved"),
    [(0, 0.05, True), (0, -0.05, True), (0, 0.01, False), (0.13, 0.05, False), (-0.2, 0, False)],
)
def test_an_anemometer_has_moved_if_power_did_not_move_with_it(power, wind, moved):
    assert Change(power, wind).anemometer_moved == moved


def test_time_in_alarms_that_the_neighbours_do_not_bear_out():
    samples = twins()
    samples.signal("power_kw")[during(samples, 20, 30, "T1")] *= 0.9
    samples.signal("wind_speed_ms")[during(samples, 20, 40, "T3")] *= 1.1
    alarms = alarm("T1", day_ms(20), day_ms(30)) + alarm("T2", day_ms(36), None) + alarm("T5", day_ms(1), day_ms(9))
    alarms += alarm("T3", day_ms(20), day_ms(26), Kind.SENSOR_FAULT)
    alarms += alarm("T4", day_ms(20), day_ms(22), Kind.SENSOR_FAULT)
    figures = parts.witnessed([replay(samples, alarms, (day_ms(20), day_ms(40)))], [])
    labels = ("underperformance", "unsupported", "sensor_fault", "unconfirmed_sensor_fault", "derating")
    assert [figures[f"{label}_time"] * 160 for label in labels] == pytest.approx([14, 4, 8, 2, 0])
    assert [figures[f"{label}_alarms"] for label in labels] == [2, 1, 2, 1, 0]


def test_the_swapped_years_keep_their_hours_and_their_real_loss_ends_at_the_step(tmp_path):
    (swapped,), (usual,) = farms.swapped(tmp_path), farms.lhb(tmp_path)
    start = swapped.config.time_ms(swapped.config.baseline.until)
    moved = swapped.samples.take(swapped.samples.time >= start)
    np.testing.assert_array_equal(moved.values, usual.samples.values[: len(moved)])
    np.testing.assert_array_equal(moved.time % DAY_MS, usual.samples.time[: len(moved)] % DAY_MS)

    alarms = alarm("R80711", start + 14 * DAY_MS, start + 290 * DAY_MS) + alarm("R80721", start, start + 9 * DAY_MS)
    figures = parts.real_loss([replay(moved, alarms, (start, start + 300 * DAY_MS))], [])
    assert list(figures.values()) == pytest.approx([14, 269 / 283, 7, 10, 0.01])


def test_the_dip_is_timed_to_its_clearing():
    alarms = alarm("T1", parts.DIP_MS + DAY_MS, parts.DIP_MS + 9 * DAY_MS) + alarm("T1", day_ms(0), None)
    assert parts.dip([replay(twins(1), alarms, (0, day_ms(40)))], [])["days_from_dip_to_clear"] == 9


def test_a_turbine_alone_keeps_only_the_signals_named():
    _, second = farms.each_alone(Farm(twins(2), CONFIG), "bare", ("wind_speed_ms", "power_kw"))
    assert (second.name, second.turbines) == ("bare", ["T2"])
    assert np.isfinite(second.samples.values).any(axis=0).nonzero()[0].tolist() == [0, 1]


def test_a_large_farm_needs_few_runs():
    time = [day_ms(0), day_ms(300)]
    large = Farm(Samples.concat([series(time, f"T{k:02}") for k in range(48)]), CONFIG)
    full, quick = (Trial(Case("wear", 10)).faults(large, quick) for quick in (False, True))
    assert ([len(run) for run in full], [len(run) for run in quick]) == ([6] * 8, [6] * 2)
    assert sorted(fault.turbine for run in full for fault in run) == large.turbines
    assert len({run[0].start for run in full}) == 3


def test_rows_and_parts_are_selected_by_name(tmp_path, capsys):
    names = [part.name for part in select(["lhb:step3", "sdwpf", "sdwpf:untouched"])]
    assert names == ["sdwpf:untouched", "sdwpf:wear10", "lhb:step3"]
    assert len(select([])) == len(parts.PARTS)
    for row, message in (("lhb:step", "no row 'lhb:step'"), ("lone", "2017.csv.gz")):
        with pytest.raises(SystemExit):
            main([str(tmp_path), row])
        assert message in capsys.readouterr().err


def test_the_board_scores_as_evaluate_does_from_one_untouched_run(monkeypatch, tmp_path, capsys):
    small = Farm(farm(days=150, turbines=2, minutes=60), configured("test", RATED_KW, minutes=60))
    baseline = small.config.baseline.model_copy(update={"min_windows": 400})
    small = replace(small, config=small.config.model_copy(update={"baseline": baseline}))
    replayed, run_untouched = [], board.run_untouched
    monkeypatch.setattr(board, "run_untouched", lambda *args: replayed.append(args) or run_untouched(*args))

    def load(_):
        return [small]

    trial = Trial(Case("wear", 20), turbines=["T1"])
    chosen = [trial.part("wear", load), Part("untouched", load, parts.untouched)]
    untouched, wear = results = list(board.measure(chosen, tmp_path, Inline(), quick=True))
    expected = evaluate(small.samples, small.config, Plan([trial.case], periods=1, turbines=["T1"]))[0]["cases"]
    assert len(replayed) == 1
    assert wear.figures["found"] == 1
    assert wear.figures.items() <= expected[1].items()
    assert untouched.figures["underperformance_time"] == pytest.approx(expected[0]["false_alarm_time"], abs=1e-4)

    show(results, as_json=False, with_alarms=False)
    assert f"| wear | f1 {wear.figures['f1']:.3f}, found 1, " in capsys.readouterr().out
    show(results, as_json=True, with_alarms=True)
    assert json.loads(capsys.readouterr().out.splitlines()[1]) == {"part": "wear", **wear.figures}
