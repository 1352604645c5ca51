"""The page of a study of spread."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.patches import FancyArrowPatch

from monitor.render.figures import BLUE, GREEN, GREY, INK, ORANGE, RED, date_axis, days, drawing, inline, new_figure
from monitor.render.html import render
from monitor.studies.spread.study import SpreadStudy

# All are tuning, for legibility.
_MOST_LINKS = 100
_MOST_EPISODES = 30
_MOST_UPRIGHT_NAMES = 16  # round the ring; more are set small and along its radii
_STRONG_LOG_ODDS = 2  # a weaker link is never drawn at full width, even if it is the strongest


def spread_page(study: SpreadStudy, summary: Mapping[str, Any]) -> str:
    """The report, as HTML."""
    with drawing:
        colours = {"together": BLUE, "following": ORANGE, "leading": GREEN}
        plots = {key: _network(summary, key, colour) for key, colour in colours.items()} | {"episode": _episode(study)}
    latest = [episode for episode in summary["episodes"] if len(episode["first_flags"]) > 1][::-1][:_MOST_EPISODES]
    return render("spread.html", result=summary, plots=plots, latest=latest)


def _network(summary: Mapping[str, Any], key: str, colour: str) -> str:
    """Turbines on a ring, as their places are not known."""
    figure, (axes,) = new_figure()
    names = summary["turbines"]
    links = summary[key][:_MOST_LINKS]
    angles = 2 * np.pi * np.arange(len(names)) / len(names)
    few = len(names) <= _MOST_UPRIGHT_NAMES
    place = {name: (float(np.sin(angle)), float(np.cos(angle))) for name, angle in zip(names, angles, strict=True)}
    style: dict[str, Any] = {"arrowstyle": "-"}
    if key == "leading":
        style = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.12", "mutation_scale": 14, "shrinkB": 10}
    for link in links:
        share = link["log_odds"] / max(links[0]["log_odds"], _STRONG_LOG_ODDS)
        ends = (place[name] for name in link["turbines"])
        axes.add_patch(FancyArrowPatch(*ends, lw=0.4 + 4 * share, alpha=0.25 + 0.7 * share, color=colour, **style))
    for name, (x, y) in place.items():
        axes.plot(x, y, "o", ms=13 if few else 6, color=RED if name in summary["hit"] else INK)
        side = "center" if abs(x) < 0.01 else "left" if x > 0 else "right"
        rotation = 0 if few else np.degrees(np.arctan2(y, x)) + 180 * (x <= 0)
        text: dict[str, Any] = {"ha": side if few else "left" if x > 0 else "right", "fontsize": 10 if few else 6}
        axes.text(
            1.14 * x, 1.14 * y, name, va="center", rotation=rotation, rotation_mode="anchor", parse_math=False, **text
        )
    if not links:
        axes.text(0, 0, "No links", ha="center", color=INK)
    limit = 1.25 if few else 1.5
    axes.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal")
    axes.set_axis_off()
    figure.subplots_adjust(left=0, right=1, bottom=0, top=1)
    return inline(figure)


def _episode(study: SpreadStudy) -> str:
    """Of the episodes with the most turbines, the one whose flags were noisiest."""
    episodes = study.episodes
    states = study.hidden_markov.states
    index = max(range(len(states)), key=lambda i: (states[i][-1].sum(), (episodes.flags[i] == 1 - states[i]).sum()))
    figure, (axes,) = new_figure()
    time = days(episodes.start[index] + episodes.step_ms * np.arange(len(states[index]) + 1))
    for site in np.flatnonzero(states[index][-1]):
        onset = time[states[index][:, site].argmax()]
        axes.barh(site, time[-1] - onset, left=onset, height=0.6, color=GREY, alpha=0.6)
    step, turbine = np.nonzero(episodes.flags[index] == 1)
    axes.hlines(turbine, time[step], time[step + 1], color=RED, lw=min(5, 100 / len(episodes.names)))
    size = min(9, 250 / len(episodes.names))
    axes.set_yticks(range(len(episodes.names)), episodes.names, fontsize=size, parse_math=False)
    axes.invert_yaxis()
    figure.subplots_adjust(left=0.17)
    date_axis(axes)
    return inline(figure)
