"""A study of spread as plain values and words."""

from typing import Any

import numpy as np

from monitor.records import MINUTE_MS, Floats, iso
from monitor.studies.spread.study import SpreadStudy

# All are tuning.
_WEAKEST_LINK = 0.1  # log-odds: a link that adds under a tenth to the odds is not worth listing
_CHANGES_AHEAD = 4  # of the likeliest order, each less sure than the last
_MOST_IN_TABLE = 12  # turbines: the table of risks is square, and a larger one does not fit a page
_MOST_RISKS_IN_NOTE = 5
_MANY_MISSED_PCT = 25  # more missed flags than this are recoveries, and not noise


def summarise(study: SpreadStudy, farm: str) -> dict[str, Any]:
    """The object that `--json` prints, and that the page is filled from. A risk is for the next step."""
    names = study.episodes.names
    network = study.network
    hidden_markov = study.hidden_markov
    state = np.isin(names, study.hit).astype(int)
    risks = zip(names, network.risk(state), strict=True) if study.hit else ()
    path = network.most_probable_path(state, _CHANGES_AHEAD) if study.hit else state[None]
    each = zip(names, np.eye(len(names)), strict=True) if len(names) <= _MOST_IN_TABLE else ()
    result = {
        "farm": farm,
        "kind": study.kind,
        "turbines": names,
        "step_minutes": study.episodes.step_ms // MINUTE_MS,
        "episodes": _onsets(study),
        "false_flag_pct": round(100 * hidden_markov.false_positive, 2),
        "missed_flag_pct": round(100 * hidden_markov.false_negative, 2),
        "together": _links(names, np.triu(network.eta0)),
        "following": _links(names, np.triu(network.eta1)),
        "leading": _links(names, hidden_markov.eta.T),
        "hit": study.hit,
        "hit_at": None if study.hit_at is None else iso(study.hit_at),
        "risk_pct": {
            name: round(100 * float(risk), 2)
            for name, risk in sorted(risks, key=lambda pair: -pair[1])
            if name not in study.hit
        },
        "likeliest_order": [[names[site] for site in np.flatnonzero(new)] for new in np.diff(path, axis=0)],
        "risk_pct_after_one": {name: np.round(100 * network.risk(one), 2).tolist() for name, one in each},
    }
    return {"verdict": _verdict(result), "notes": _notes(result, converged=hidden_markov.converged), **result}


def _links(names: list[str], eta: Floats) -> list[dict[str, Any]]:
    pairs = sorted(np.argwhere(eta >= _WEAKEST_LINK).tolist(), key=lambda pair: -eta[pair[0], pair[1]])
    return [{"turbines": [names[j], names[k]], "log_odds": round(float(eta[j, k]), 3)} for j, k in pairs]


def _onsets(study: SpreadStudy) -> list[dict[str, Any]]:
    episodes = study.episodes

    def firsts(start: int, table: Any) -> dict[str, str]:
        found = sorted((int(column.argmax()), site) for site, column in enumerate(table.T == 1) if column.any())
        return {episodes.names[site]: iso(start + step * episodes.step_ms) for step, site in found}

    return [
        {"start": iso(start), "steps": len(flags), "first_flags": firsts(start, flags), "onsets": firsts(start, states)}
        for start, flags, states in zip(episodes.start, episodes.flags, study.hidden_markov.states, strict=True)
    ]


def _verdict(result: dict[str, Any]) -> str:
    episodes = result["episodes"]
    shared = sum(len(episode["first_flags"]) > 1 for episode in episodes)
    sentences = [f"Of {len(episodes):,} {result['kind']} episodes, {shared:,} reached more than one turbine."]
    for key, words in (("together", "falling together"), ("following", "one following the other")):
        if result[key]:
            sentences.append(f"The strongest link for {words} is {' and '.join(result[key][0]['turbines'])}.")
    if len(sentences) == 1:
        sentences.append("No turbine's risk is seen to depend on another's.")
    return " ".join(sentences)


def _notes(result: dict[str, Any], *, converged: bool) -> list[str]:
    when = f" at the end of the data, {result['hit_at']}" if result["hit_at"] else ""
    if not result["hit"]:
        notes = [f"No turbine is hit{when}. Name some with --hit to see the risk to the others."]
    elif not result["risk_pct"]:
        notes = [f"Every turbine is hit{when}."]
    else:
        highest = list(result["risk_pct"].items())[:_MOST_RISKS_IN_NOTE]
        risks = ", ".join(f"{name} {risk:.1f}%" for name, risk in highest)
        notes = [f"Hit{when}: {', '.join(result['hit'])}. Risk in the next {result['step_minutes']} minutes: {risks}."]
    notes.append(
        f"Within episodes, {result['false_flag_pct']:.1f}% of healthy steps carry a flag, "
        f"and {result['missed_flag_pct']:.1f}% of steps after an onset carry none."
    )
    if result["missed_flag_pct"] > _MANY_MISSED_PCT:
        notes.append("Turbines often recover within an episode, which the models do not expect: try a shorter --gap.")
    if not converged:
        notes.append("The cleaning did not settle, so some onsets are uncertain.")
    return notes
