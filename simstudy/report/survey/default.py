"""The report of the default recipe."""

from simstudy.analysis.comparison import LEVEL
from simstudy.analysis.recipes.default import Chosen
from simstudy.config.syntax import yaml_text
from simstudy.report.methodology import Methodology
from simstudy.report.page import Page
from simstudy.report.survey import data, evidence, hierarchical, maps, models, verdict
from simstudy.report.survey.methodology import described, labels_of, map_question, methodology
from simstudy.report.tables import Entry, Table


def page(chosen: Chosen) -> Page:
    area, mapped, across = chosen.area, chosen.mapped, chosen.area.survey.sites.diameter
    labels = labels_of(area, chosen.settings)
    fits = {labels.method(label): fit for label, fit in chosen.fits.items()}
    leader, heeded = labels.method(chosen.leader), area.request.methods or chosen.weights
    caption = (
        "Each on the scale that its method models, and less its trend. A likelihood follows the "
        "near pairs, which matter most to a map, and may leave the far ones."
    )
    if (label := next(iter(mapped.fits))) is not None:
        caption += f" Pairs form within a group; these are the models for {area.file.by} {label}."
    return Page(
        title=map_question(area),
        answer=verdict.opening(chosen, labels),
        opening=[
            maps.map_picture(area, mapped, labels.method(mapped.method)),
            _methods_table(chosen),
        ],
        lead=data.lead(area),
        findings=[
            *hierarchical.sentences(chosen, labels),
            *verdict.judgement(chosen, labels),
            *models.model_sentence(leader, chosen.fit, across),
            data.portrait(area),
        ],
        cautions=[*verdict.cautions(chosen), *models.troubles(chosen.comparison, heeded, labels)],
        exhibits=[
            maps.local_picture(area, mapped),
            *hierarchical.tables(chosen, labels),
            evidence.validation_picture(chosen, labels),
            models.variogram_picture("variogram", "The variograms", caption, fits, across / 2),
            *models.model_pictures(chosen),
            models.models_table(chosen.fits),
            *models.likelihood_tables(chosen, labels),
            data.data_picture(area),
        ],
        methodology=_methodology(chosen),
        diagnostics=[*evidence.checks(chosen, labels), data.description_table(area)],
        listings={"The methods' settings": yaml_text.dump(chosen.settings)},
        labels=labels,
    )


def _methodology(chosen: Chosen) -> Methodology:
    area, scheme = chosen.area, chosen.scheme.replace("kNNDM", "kNNDM (Linnenbrink et al. 2024)")
    methods = described(area, chosen.settings)
    if len(chosen.weights) > 1:
        methods += " The map is an average of the methods, weighted by their held-out errors."
    elif len(chosen.settings) > 1:
        methods += " The map is by the best of those that could be mapped."
    measures = (
        f"We judged the methods by {scheme}: by the root mean squared prediction error (RMSPE), "
        f"the bias, and the coverage of {LEVEL:.0%} prediction intervals."
    )
    aims = f"We mapped {maps.quantity(area)}, and estimated the error of that map."
    return methodology(area, aims, methods, measures)


def _methods_table(chosen: Chosen) -> Table:
    validations, reasons = chosen.comparison.validations, chosen.reasons
    is_average = len(chosen.weights) > 1
    best, rows = next(iter(validations.values())), list[Entry]()
    if is_average:
        validations = {chosen.mapped.method: chosen.record} | validations
        reasons = reasons | {chosen.mapped.method: "the map: those below, by their weights"}
    for label, own in validations.items():
        values = {
            "rmspe": own.rmspe,
            "excess": None if own is best else own.excess_over(best),
            "bias": own.bias if abs(own.bias) > 1e-9 * own.rmspe else 0.0,
            "coverage": own.coverage and 100 * own.coverage,
        }
        if is_average:
            values["weight"] = None if own is chosen.record else chosen.weights.get(label, 0.0)
        rows.append(({"method": label, "tried because": reasons[label]}, values))
    how = "each model is fitted once" if chosen.comparison.fits else "each split refits everything"
    note = f"By {chosen.scheme}; {how}."
    if len(validations) > 1:
        note += " ± is a standard error over sites, paired. The best of several methods looks "
        note += "slightly better here than it will on new data."
    if is_average:
        note += " The average does not: no site has a say in the weights that predict it."
    headings = {"rmspe": "RMSPE", "excess": "Above the best, %"}
    headings["coverage"] = f"In {LEVEL:.0%} interval, %"
    return Table(
        "methods", "The methods compared", note, rows, headings, {"coverage": 0, "weight": 2}
    )
