import numpy as np

from monitor.records import DAY_MS, HOUR_MS
from monitor.studies.spread.episodes import cut_episodes
from monitor.studies.spread.source import Flags


def flags_of(**spans):
    flags = Flags("stopped", set(spans))
    flags.flagged.update(spans)
    return flags


def test_a_gap_ends_an_episode_and_a_shorter_lull_does_not():
    flags = flags_of(A=[(0, 10), (55, 56)], B=[(15, 30), (20, 21), (90, 100)])
    flags.unknown["B"] = [(40, 50)]
    episodes = cut_episodes(flags, 10, 30)
    assert episodes.start == [0, 90]
    np.testing.assert_array_equal(episodes.flags[0].T, [[1, 0, 0, 0, 0, 1], [0, 1, 1, 0, np.nan, 0]])


def test_a_long_outage_does_not_swallow_other_episodes():
    episodes = cut_episodes(flags_of(A=[(0, 30 * DAY_MS)], B=[(9 * DAY_MS, 9 * DAY_MS + 1)]), HOUR_MS, HOUR_MS)
    assert [len(table) for table in episodes.flags] == [24, 1]
    np.testing.assert_array_equal(episodes.flags[1], [[np.nan, 1]])
