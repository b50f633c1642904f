"""The report of the default recipe."""

from simstudy.analysis.comparison import LEVEL
from simstudy.analysis.recipes.default import Chosen
from simstudy.config.syntax import yaml_text
from simstudy.report.figures import Picture
from simstudy.report.page import Page
from simstudy.report.survey import data, evidence, hierarchical, maps, models, verdict
from simstudy.report.tables import Entry, Table


def page(chosen: Chosen) -> Page:
    area, mapped, across = chosen.area, chosen.mapped, chosen.area.survey.sites.diameter
    caption = (
        "Each on the scale that its method models, and less its trend. A likelihood follows the "
        "near pairs, which matter most to a map, and may leave the far ones."
    )
    if (label := next(iter(mapped.fits))) is not None:
        caption += f" Pairs form within a group; these are the models for {area.file.by} {label}."
    exhibits: list[Table | Picture | None] = [
        maps.map_picture(area, mapped),
        maps.local_picture(area, mapped),
        _methods_table(chosen),
        *hierarchical.tables(chosen),
        *evidence.evidence_pictures(chosen),
        models.variogram_picture("variogram", "The variograms", caption, chosen.fits, across / 2),
        evidence.directional_picture(chosen),
        *models.model_pictures(chosen),
        models.models_table(chosen.fits),
        *models.likelihood_tables(chosen),
        data.data_picture(area),
        data.description_table(area),
    ]
    findings = [
        *verdict.opening(chosen),
        *verdict.judgement(chosen),
        *models.model_sentence(chosen.leader, chosen.fit, across),
        *hierarchical.sentences(chosen),
        data.portrait(area),
    ]
    details = {"The methods' settings": yaml_text.dump(chosen.settings)}
    heeded = area.request.methods or chosen.weights
    cautions = [*verdict.cautions(chosen), *models.troubles(chosen.comparison, heeded)]
    title = f"A map of {area.file.value}"
    return Page(title, data.lead(area), findings, cautions, exhibits, details)


def _methods_table(chosen: Chosen) -> Table:
    validations, reasons, is_average = (
        chosen.comparison.validations,
        chosen.reasons,
        len(chosen.weights) > 1,
    )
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
    headings = {"rmspe": "RMSPE", "excess": "above the best, %"}
    headings["coverage"] = f"in {LEVEL:.0%} interval, %"
    return Table(
        "methods", "The methods compared", note, rows, headings, {"excess": 1, "weight": 2}
    )
