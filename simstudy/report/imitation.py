"""The check of a study's simulations against the survey that they imitate."""

from typing import Any

import numpy as np

from simstudy.report.figures import Picture, colour, legend, log_axis, panels

CAVEAT = (
    "A ranking by simulation favours the methods that assume the simulated model. Where it "
    "disagrees with cross-validation on the survey itself, trust neither much."
)


def imitation_sentence(envelopes: dict[str, Any]) -> str:
    inside = {
        name: np.less_equal(own["lower"], own["observed"])
        & np.less_equal(own["observed"], own["upper"])
        for name, own in envelopes.items()
    }
    counts = " and ".join(
        f"{own.sum()} of {len(own)} points of its {name}" for name, own in inside.items()
    )
    verdict = (
        "a fair imitation"
        if all(own.mean() >= 0.75 for own in inside.values())
        else "a poor imitation, so a ranking from it may mislead"
    )
    return f"The survey lies inside the 95% envelope of the simulations at {counts}: {verdict}."


def imitation_picture(envelopes: dict[str, Any]) -> Picture:
    figure, axes = panels(2, 2.5)
    labels = {
        "histogram": ("value", "share of the sites"),
        "variogram": ("distance", "semivariance"),
    }
    for ax, (name, own) in zip(axes, envelopes.items(), strict=True):
        band = ax.fill_between(
            own["along"], own["lower"], own["upper"], color=colour(4), alpha=0.4, linewidth=0
        )
        (line,) = ax.plot(
            own["along"], own["observed"], "o-", color="#222222", markersize=3, linewidth=1
        )
        ax.set(title=name, xlabel=labels[name][0], ylabel=labels[name][1])
        if name == "variogram" and 0 < 20 * min(own["lower"]) < max(own["upper"]):
            ax.set_yscale("log")  # Skewed values have an envelope that would flatten the survey.
            log_axis(ax.yaxis)
        else:
            ax.set_ylim(0)
    legend(figure, [line, band], ["the survey", "95% of simulated surveys"])
    caption = (
        "Simulated under the study's first cell. The outer bins of the histogram take all "
        "values beyond them."
    )
    return Picture("imitation", "Do the simulations look like the survey?", caption, figure)
