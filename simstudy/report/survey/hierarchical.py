"""What a posterior, a model of the sites, or one of several species adds to a report."""

from collections.abc import Iterator

from simstudy.analysis.comparison import LEVEL
from simstudy.analysis.recipes.default import Chosen
from simstudy.report.labels import Labels
from simstudy.report.prose import with_error
from simstudy.report.tables import Entry, Table


def sentences(chosen: Chosen, labels: Labels) -> Iterator[str]:
    for label, fitted in chosen.fits.items():
        if fit := fitted.details.get("preference"):
            side = "high" if fit.preference > 0 else "low"
            found = f"favour {side} values" if fit.p_value < 0.05 else "show no clear preference"
            yield (
                f"By {labels.method(label)}, the sites {found}: the log of their density "
                f"changes by {with_error(fit.preference, fit.preference_error)} for each unit of "
                f"the modelled field (p = {fit.p_value:.2g}). Held-out sites share any preference, "
                "so cross-validation cannot reward its correction. Clusters with another cause can "
                "pass for a preference."
            )


def tables(chosen: Chosen, labels: Labels) -> Iterator[Table]:
    """Each is by the first method that has such a thing."""
    rows: list[Entry]
    details = {
        key: (label, own)
        for label, fit in reversed(chosen.fits.items())
        for key, own in fit.details.items()
    }
    if "posterior" in details:
        label, summary = details["posterior"]
        by_parameter = summary(LEVEL).to_pandas().T.to_dict()
        rows = [({"parameter": name}, own) for name, own in by_parameter.items()]
        note = (
            f"By {labels.method(label)}, on the scale of the link, with central {LEVEL:.0%} "
            "intervals. Chains have mixed if R-hat is near 1, and the effective draws number some "
            "hundreds."
        )
        headings = {"sd": "SD", "r_hat": "R-hat"}
        headings |= {"ess_bulk": "Effective draws", "ess_tail": "In the tails"}
        decimals = {"r_hat": 3, "ess_bulk": 0, "ess_tail": 0}
        yield Table("posterior", "The posterior", note, rows, headings, decimals)
    if "correlations" in details:
        (label, estimates), rows = details["correlations"], []
        for name, own in estimates().items():
            lower, upper = own.interval(LEVEL)
            rows.append(
                ({"species": name}, {"correlation": own.value, "lower": lower, "upper": upper})
            )
        note = (
            f"By {labels.method(label)}: how each species' field goes with that of "
            f"{chosen.area.file.value}, with {LEVEL:.0%} profile-likelihood intervals. The counts "
            "themselves agree less."
        )
        decimals = dict.fromkeys(("correlation", "lower", "upper"), 2)
        yield Table("correlations", "The other species", note, rows, {}, decimals)
