"""How a kind of fault spreads across a farm: when each hit really began, and which turbines are linked."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.errors import InputError
from monitor.models import AutologisticNetwork, HiddenMarkovNetwork
from monitor.records import MINUTE_MS, check_turbines
from monitor.studies.spread.episodes import Episodes, cut_episodes, with_ending
from monitor.studies.spread.source import Flags

# Tuning: with fewer, a fold of the cross-validation has too little to choose the links by.
FEWEST_EPISODES = 20
FEWEST_SHARED = 5  # episodes with more than one turbine
_DEFAULT_STEP_MS = 10 * MINUTE_MS  # SCADA's usual averaging period, unless the windows are longer


@dataclass(frozen=True)
class SpreadStudy:
    """Both models of one kind of fault, and the turbines from which the risk to the others is reckoned."""

    kind: str
    episodes: Episodes
    hidden_markov: HiddenMarkovNetwork
    network: AutologisticNetwork
    hit: list[str]
    hit_at: int | None  # None where the user named the turbines


def study_spread(
    flags: Flags, *, hit: Sequence[str] = (), step_ms: int | None = None, gap_ms: int, cleaned: bool = False
) -> SpreadStudy:
    """Cut the flags into episodes, which `gap_ms` without a flag ends, and fit both models.

    Without `hit`, the turbines hit now are those flagged at the end of the data.

    The network is fitted to first flags, or with `cleaned` to the cleaned onsets. Cleaning takes a brief stop for a
    stray flag, and so gives lower risks than an operator will see.
    """
    named = check_turbines(hit, flags.names)
    if len(flags.names) < 2:
        raise InputError(f"a spread takes at least two turbines, and the data has {len(flags.names)}")
    if step_ms is not None and step_ms < flags.window_ms:
        raise InputError(f"--step: the windows are {flags.window_ms // MINUTE_MS} minutes, and a step cannot be less")
    episodes = cut_episodes(flags, step_ms or max(flags.window_ms, _DEFAULT_STEP_MS), gap_ms)
    shared = sum((one == 1).any(axis=0).sum() > 1 for one in episodes.flags)
    if len(episodes.flags) < FEWEST_EPISODES or shared < FEWEST_SHARED:
        raise InputError(
            f"too few {flags.kind} episodes to fit: {len(episodes.flags)}, of which {shared} reached a second "
            f"turbine; it takes {FEWEST_EPISODES} and {FEWEST_SHARED}"
        )
    hidden_markov = HiddenMarkovNetwork().fit(episodes.flags)
    tables = hidden_markov.states if cleaned else [np.maximum.accumulate(table == 1) for table in episodes.flags]
    real = [with_ending(states) for states in tables if np.any(states)]
    if len(real) < FEWEST_SHARED:
        raise InputError(f"too few {flags.kind} episodes to fit: all but {len(real)} look like stray flags")
    network = AutologisticNetwork().fit(real, from_first_hit=True)
    now = [name for name in episodes.names if any(start <= flags.latest < end for start, end in flags.flagged[name])]
    return SpreadStudy(flags.kind, episodes, hidden_markov, network, named or now, None if named else flags.latest)
