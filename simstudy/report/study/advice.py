"""The recommendation of a study that imitates a survey."""

from collections.abc import Iterator

from simstudy.errors import counted
from simstudy.report.figures import Picture, legend, panels, style
from simstudy.report.labels import Labels
from simstudy.report.prose import listed, short, to_error, with_error
from simstudy.report.tables import Entry, Table
from simstudy.study.advice import Advice

CAVEAT = (
    "These worlds are all stationary and transformed Gaussian, which real data are not. On the "
    "surveys in the manual's check, following this study did no better than cross-validation, "
    "within the noise. So prefer the map of analyze, unless this study finds a large loss."
)


def recommendation(advice: Advice, labels: Labels) -> Iterator[str]:
    (best, own), *others = advice.ranking.items()
    name, worlds = labels.method(best), f"{counted(len(advice.worlds), 'world')} like the survey's"
    alike = [labels.method(method) for method, other in others if not other.clearly_behind]
    loss = (
        f"its RMSPE is at most {to_error(*own.worst, '%')} above that of each world's best method"
    )
    if others and len(alike) == len(others):
        yield (
            f"Over {worlds}, the methods cannot be told apart: their worst losses differ by no "
            f"more than Monte Carlo error explains. The least is that of {name}: {loss}."
        )
    else:
        yield f"The recommended method is {name}, whose worst loss is least: over {worlds}, {loss}."
        if alike:
            yield f"Within Monte Carlo error, it cannot be told apart from {listed(alike, 'or')}."
    yield "On real surveys, following such a study does no better than the map of analyze."


def advice_findings(advice: Advice, labels: Labels) -> Iterator[str]:
    names = [labels.method(method) for method in advice.ranking]
    yield f"By worst loss, the methods from best to worst: {', '.join(names)}."
    if falls := [
        f"by {with_error(*fall, '%')} with {more} more sites"
        for more, fall in advice.worth_of_sites(next(iter(advice.ranking))).items()
    ]:
        yield f"The RMSPE of {names[0]} would fall {listed(falls)} (± is Monte Carlo error)."


def advice_table(advice: Advice) -> Table:
    rows: list[Entry] = []
    for place, (method, own) in enumerate(advice.ranking.items()):
        verdict = ("yes" if own.clearly_behind else "no") if place else None
        losses = {f"in {name}": loss for name, loss in zip(advice.worlds, own.losses, strict=True)}
        rows.append(
            ({"method": method}, {"worst_loss": own.worst, "clearly_behind": verdict} | losses)
        )
    note = (
        "A loss is by how many percent a method's mean RMSPE passes that of the best method in one "
        "world. ± is a Monte Carlo standard error."
    )
    headings = {"worst_loss": "Worst loss, %", "clearly_behind": "Clearly behind the first"}
    return Table("ranking", "The methods in order", note, rows, headings)


def advice_picture(advice: Advice, labels: Labels) -> Picture:
    figure, (ax,) = panels(1, 1.0 + 0.3 * len(advice.ranking))
    count, handles = len(advice.worlds), {}
    for index, name in enumerate(advice.worlds):
        losses = [own.losses[index] for own in advice.ranking.values()]
        places = [row + 0.6 * ((index + 0.5) / count - 0.5) for row in range(len(losses))]
        values, errors = [own.value for own in losses], [own.mc_error for own in losses]
        ax.errorbar(values, places, xerr=errors, linestyle="", color=style(index)["color"], lw=0.7)
        (handles[name],) = ax.plot(values, places, linestyle="", **style(index))
    ax.set_yticks(range(len(advice.ranking)), [short(labels.method(m), 30) for m in advice.ranking])
    ax.set(xlabel="RMSPE above that of the world's best method, %")
    ax.invert_yaxis()
    legend(figure, handles)
    caption = "The rightmost mark is a method's worst loss. Bars span one Monte Carlo error."
    return Picture("losses", "What each method loses in each world", caption, figure)
