"""Fitted models, in words, tables and figures."""

from collections.abc import Container, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.analysis.comparison import Comparison
from simstudy.analysis.evidence import with_variogram
from simstudy.analysis.recipes.default import Chosen
from simstudy.geostat.status import Status
from simstudy.report.drawing import draw_variogram
from simstudy.report.figures import Picture, colour, dashes, legend, panels, style
from simstudy.report.labels import Labels
from simstudy.report.prose import roughly, short
from simstudy.report.tables import Table

if TYPE_CHECKING:
    from simstudy.methods.protocol import Fitted


def variogram_picture(
    name: str, title: str, caption: str, fits: Mapping[str, "Fitted"], reach: float
) -> Picture | None:
    models = {label: own for label, fit in fits.items() if (own := with_variogram(fit))}
    if not models:
        return None
    figure, axes = panels(len(models), 2.4 if len(models) < 4 else 1.9)
    for ax, (label, modelled) in zip(axes, models.items(), strict=True):
        draw_variogram(ax, modelled, reach)
        ax.set_title(short(label, 30))
    if any(modelled.variogram for modelled in models.values()):
        caption += " A dot's area grows with its number of pairs."
    if any("working" in fit.details for fit in fits.values()):
        caption += (
            " A GLMM's are its working residuals, with the noise of counting as a nugget. Where "
            "most counts are 0 or 1, they lie below even the true model."
        )
    return Picture(name, title, caption, figure)


def models_table(fits: Mapping[str, "Fitted"]) -> Table:
    rows = [
        ({"method": label, "family": _family(fit), "status": fit.status.value}, fit.parameters)
        for label, fit in fits.items()
        if fit.parameters
    ]
    note = "On the scale that each method models. The range is the practical range."
    return Table("models", "Fitted models", note, rows)


def _family(fit: "Fitted") -> str:
    if modelled := fit.details.get("modelled"):
        return " + ".join(type(term).__name__.lower() for term in modelled.model.structures)
    return str(fit.details.get("family", "–"))


def model_sentence(label: str, fit: "Fitted", across: float) -> Iterator[str]:
    subject, modelled = f"The leading method's variogram ({label})", fit.details.get("modelled")
    reaches = [value for name, value in fit.parameters.items() if name.startswith("range")]
    if fit.status == Status.NO_STRUCTURE:
        yield f"{subject} shows no spatial structure at the distances sampled."
    elif fit.status == Status.RANGE_AT_BOUND or (modelled and max(reaches, default=0) > across):
        yield (
            f"{subject} does not level off within the survey, which points to a trend; its range "
            "and sill mean little."
        )
    elif modelled and reaches:
        yield (
            f"{subject} finds values alike up to a distance of about {roughly(max(reaches))}; "
            f"{modelled.model.nugget / modelled.model.sill:.0%} of the variance is nugget, which "
            "no map can predict."
        )


def troubles(comparison: Comparison, heeded: Container[str], labels: Labels) -> Iterator[str]:
    """Every failure, and the warnings of the methods that are `heeded`."""
    for label, cause in comparison.failures.items():
        yield f"{labels.method(label)} could not be fitted: {cause}."
    for label, own in comparison.validations.items():
        if own.doubt and label in heeded:
            yield f"{labels.method(label)}: {own.doubt}."


def likelihood_tables(chosen: Chosen, labels: Labels) -> Iterator[Table]:
    effects, likely = chosen.effects, chosen.mixed_model
    if fit := effects or likely:
        method = labels.method(effects.method if effects else chosen.leader)
        note = f"By {method}, on the scale that it models."
        if effects:
            first = " and ".join(f"{name} '{own}'" for name, own in effects.references.items())
            note += f" The intercept is for {first}, and a class's"
            note += " coefficient is its difference from that."
        if likely and (not effects or effects.method == chosen.leader):
            note += f" Log-likelihood {likely.log_likelihood:.2f}, AIC {likely.aic:.2f}."
        terms = zip(fit.terms, fit.coefficients, fit.standard_errors, strict=True)
        rows = [({"term": term}, {"coefficient": b, "standard_error": se}) for term, b, se in terms]
        yield Table("coefficients", "The trend", note, rows)
    note = "95% profile-likelihood intervals. An upper end of ∞ means that the data set no bound."
    rows = [({"parameter": name}, own) for name, own in chosen.intervals().items()]
    yield Table("intervals", "The covariance parameters", note, rows)


def model_pictures(chosen: Chosen) -> Iterator[Picture]:
    """Those of the models for several variables and for time."""
    details, area = chosen.fit.details, chosen.area
    if "cross_variograms" in details:
        names = [area.file.value, *area.survey.companions]
        yield _cross_variograms(names, *details["cross_variograms"])
    if "space_time" in details:
        yield _in_time(chosen.variograms_in_time(), details["space_time"][1])


def _cross_variograms(names: list[str], variograms: Any, model: Any) -> Picture:
    figure, axes = panels(len(variograms), 2.3)
    for ax, ((i, j), sample) in zip(axes, variograms.items(), strict=True):
        distance = np.linspace(1e-6, 1.05, 200) * sample.distance.max()
        ax.plot(sample.distance, sample.semivariance, linestyle="", **style(0, 3))
        ax.plot(distance, model.semivariance(distance)[i, j], color=colour(0), linewidth=1)
        ax.axhline(0, color="#777777", linewidth=0.5)
        title = short(" × ".join(dict.fromkeys([names[i], names[j]])))
        ax.set(title=title, xlabel="distance", ylabel="semivariance")
    caption = "With the linear model of coregionalisation, on the scale that the method models."
    return Picture("cross_variograms", "Variograms and cross-variograms", caption, figure)


def _in_time(samples: Mapping[float, Any], model: Any) -> Picture:
    (figure, (ax,)), lines = panels(1, 3.0), {}
    distance = np.linspace(1e-6, 1.05, 200) * max(own["distance"].max() for own in samples.values())
    for index, (lag, own) in enumerate(samples.items()):
        (dots,) = ax.plot(own["distance"], own["semivariance"], linestyle="", **style(index, 3))
        ax.plot(distance, model.semivariance(distance, lag), color=colour(index), ls=dashes(index))
        lines[f"time lag {lag:.3g}"] = dots
    ax.set(xlabel="distance", ylabel="semivariance", ylim=0)
    legend(figure, lines)
    caption = (
        "The lines are the separable model, which was fitted by likelihood and not to these points."
    )
    return Picture("space_time_variogram", "The space-time variogram", caption, figure)
