from types import SimpleNamespace

import pytest

from monitor.daemon import delivery_window

LINGER_S = 0.2


def commits(monkeypatch, arrivals, limit):
    """The intake's loop on a made-up clock. Returns the time of each commit."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(delivery_window, "time", SimpleNamespace(monotonic=lambda: clock.now))
    window = delivery_window.DeliveryWindow()
    waiting = sorted(arrivals, reverse=True)
    times = []
    while waiting:
        deadline = clock.now + LINGER_S
        count = 0
        while waiting and count < limit and waiting[-1] <= (clock.now if window.is_full() else deadline):
            clock.now = max(clock.now, waiting.pop())
            window.received()
            count += 1
        if not window.is_full():
            clock.now = deadline
            window.lingered()
        window.emptied()
        clock.now += 0.005
        times += [clock.now] * bool(count)
    return times


@pytest.mark.parametrize("limit", [10, 32, 50])
def test_a_backlog_does_not_wait_at_a_full_window(monkeypatch, limit):
    times = commits(monkeypatch, [0] * 20_000, limit)
    assert len(times) == 20_000 / limit
    assert 20_000 / times[-1] > 1_500


@pytest.mark.parametrize("burst", [1, 20, 200])
@pytest.mark.parametrize("limit", [50, 4_096])
def test_200_messages_a_second_take_about_five_commits(monkeypatch, burst, limit):
    times = commits(monkeypatch, [number // burst * burst / 200 for number in range(12_000)], limit)
    assert len(times) < 60 * 5.5
    assert times[-1] < 61
