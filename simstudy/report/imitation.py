"""The check of a study's simulations against the survey that they imitate."""

from typing import Any

from simstudy.report.figures import Picture, colour, legend, panels
from simstudy.study.envelope import points_inside


def imitation_sentence(envelopes: dict[str, Any]) -> str:
    inside = {name: points_inside(own) for name, own in envelopes.items()}
    counts = " and ".join(f"{n} of {m} points of its {name}" for name, (n, m) in inside.items())
    verdict = "a poor imitation, so a ranking from it may mislead"
    if all(count >= 0.75 * size for count, size in inside.values()):
        verdict = "a fair imitation"
    return f"The survey lies inside the 95% envelope of the simulations at {counts}: {verdict}."


def imitation_picture(envelopes: dict[str, Any]) -> Picture:
    figure, axes = panels(2, 2.5)
    labels = ("value", "share of the sites"), ("distance", "semivariance")
    for ax, (name, own), label in zip(axes, envelopes.items(), labels, strict=True):
        x = own["along"]
        band = ax.fill_between(x, own["lower"], own["upper"], color=colour(4), alpha=0.4, lw=0)
        (line,) = ax.plot(x, own["observed"], "o-", color="#222222", markersize=3, linewidth=1)
        ax.set(title=name, xlabel=label[0], ylabel=label[1])
        ax.set_ylim(0)
    legend(figure, {"the survey": line, "95% of simulated surveys": band})
    caption = (
        "Simulated in the study's first world. The outer bins of the histogram take all values "
        "beyond them, and each simulated variogram is scaled to the survey's variance."
    )
    return Picture("imitation", "Do the simulations look like the survey?", caption, figure)
