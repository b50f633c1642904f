"""The means and totals over a boundary's polygons, in a table and a sentence."""

from collections.abc import Iterator
from typing import Any

from simstudy.analysis.mapped import Mapped
from simstudy.analysis.study_area import StudyArea
from simstudy.report.prose import with_error
from simstudy.report.survey.maps import MOST_MAPS, quantity
from simstudy.report.tables import Entry, Table


def polygons_table(area: StudyArea, mapped: Mapped) -> Table:
    rows: list[Entry] = []
    for group, means in mapped.polygons.items():
        when = {} if group is None else {str(area.file.by): group}
        for label, own in zip(_labels(area), means, strict=False):
            values = {"mean": (own.mean, own.mean_error), "total": (own.total, own.total_error)}
            rows.append((when | {"polygon": label}, {"area": own.area, **values}))
    unit = f"{area.file.crs.length_unit}²" if area.file.crs else "the coordinates' units, squared"
    note = (
        f"± is a standard error. Areas are those that are mapped, in {unit}. A total is the mean "
        "times the area, so the values must be per unit of that area for it to be an amount."
    )
    return Table("polygons", "Means and totals within the boundary", note, rows)


def polygon_sentences(area: StudyArea, mapped: Mapped) -> Iterator[str]:
    for group, means in list(mapped.polygons.items())[:MOST_MAPS]:
        when = "" if group is None else f" for {area.file.by} {group}"
        whole = with_error(means[-1].mean, means[-1].mean_error)
        yield f"Within the boundary, the mean of {quantity(area)}{when} is {whole}."


def _labels(area: StudyArea) -> list[Any]:
    """From the first column of texts that tells the polygons apart; or else their numbers."""
    assert area.targets.boundary is not None
    table = area.targets.boundary.attributes
    texts = (own for _, own in table.items() if own.dtype.kind in "OU" and own.notna().all())
    labels = next((own.tolist() for own in texts if own.astype(str).is_unique), None)
    return [*(labels or range(1, len(table) + 1)), "all"]
