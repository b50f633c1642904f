"""Reports as Python objects."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr
from matplotlib.figure import Figure

from simstudy.api import analyze_to_folder
from simstudy.config.labels import check_distinct, flat_labels
from simstudy.errors import InputError, warn
from simstudy.report.figures import Picture
from simstudy.report.page import Page
from simstudy.report.study.page import study_page
from simstudy.report.tables import Table
from simstudy.study.definition import study_of
from simstudy.study.storage.holdings import load_results

if TYPE_CHECKING:
    from pandas import DataFrame

    from simstudy.geostat.survey import Survey


class Report:
    """All that report.html holds. `report_study` and `report_survey` return one.

    A notebook shows its question, its answer, and the figure and table that show that answer.

    Attributes
    ----------
    question, answer : str
        The report's title, and the two or three sentences below it.
    findings, cautions : list of str
        What else was found, and what to beware of.
    methods : str
        The methods section for a paper, with its references.
    tables : dict of str to Table
        By the names of the files in ``tables/``.
    figures : mapping of str to matplotlib.figure.Figure
        By the names of the files in ``figures/``. Each is drawn when it is first asked for, and
        its `savefig` writes PDF, SVG or any other format of matplotlib's.
    data : xarray.Dataset
        The study's results, or the survey's map.
    """

    def __init__(self, page: Page, data: xr.Dataset) -> None:
        self._page, self.data = page, data
        self.question, self.answer = page.title, " ".join(page.answer)
        self.findings, self.cautions = [*page.findings, *page.remarks], list(page.cautions)
        self.methods = page.methodology.text()
        self.tables: dict[str, Table] = {table.name: table for table in page.tables}
        self.figures: Mapping[str, Figure] = _Figures(page.pictures)

    def __repr__(self) -> str:
        names = f"Tables: {', '.join(self.tables)}\nFigures: {', '.join(self.figures)}"
        return f"{self.question}\n\n{self.answer}\n\n{names}"

    def _repr_html_(self) -> str:
        return self._page.opening_html()


class _Figures(Mapping[str, Figure]):
    def __init__(self, pictures: Sequence[Picture]) -> None:
        self._pictures = {picture.name: picture for picture in pictures}
        self._drawn: dict[str, Figure] = {}

    def __getitem__(self, name: str) -> Figure:
        if name not in self._drawn:
            self._drawn[name] = self._pictures[name].drawn()
        return self._drawn[name]

    def __contains__(self, name: object) -> bool:
        return name in self._pictures

    def __iter__(self) -> Iterator[str]:
        return iter(self._pictures)

    def __len__(self) -> int:
        return len(self._pictures)

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {own.title}" for name, own in self._pictures.items())


def report_study(
    results: xr.Dataset | str | Path, labels: Mapping[str, Any] | None = None
) -> Report:
    """The report of a study, with each table and figure as an object. It writes no file.

    Parameters
    ----------
    results : xarray.Dataset, str or pathlib.Path
        What `run` or `load_results` returned, or a run's folder.
    labels : mapping, optional
        Display labels, as under a study's key ``labels``. They are laid on the study's own.

    Returns
    -------
    Report
        The answer, the methods section, the tables and the figures.

    References
    ----------
    Morris, White and Crowther (2019). Using simulation studies to evaluate statistical methods.
    Statistics in Medicine 38, 2074–2102.

    Examples
    --------
    >>> import simstudy as ss
    >>> words = ["distribution=normal", "sampling=grid", "dependence=strong", "replicates=10"]
    >>> results = ss.run(None, [*words, "method=traditional,mean", "workers=1", "report=false"])
    >>> report = ss.report_study(results, labels={"traditional": "Kriging"})
    >>> print(report.answer.split(". ")[0])
    Kriging had the lowest prediction error (RMSPE)
    >>> report.tables["overview"].frame().method_label.tolist()
    ['Kriging', 'Sample mean']
    >>> report.figures["overview"].savefig("overview.svg")
    """
    if isinstance(results, str | Path):
        results = load_results(results)
    elif not isinstance(results, xr.Dataset):
        raise InputError(f"give a study's results or its folder, not {type(results).__name__}")
    study, given = study_of(results), flat_labels(labels)
    if any(results.sizes.get(factor) != len(levels) for factor, levels in study.design.items()):
        raise InputError("a report needs the whole results: for a part, give its levels to run()")
    check_distinct(study.labels | given, study.design, study.headline)
    return Report(study_page(results, given), results)


def report_survey(
    path: "str | Path | DataFrame | Survey",
    overrides: Sequence[str] = (),
    *,
    config_dirs: Sequence[str | Path] = (),
    targets: "str | Path | DataFrame | Survey | None" = None,
    boundary: "str | Path | DataFrame | None" = None,
) -> Report:
    """Analyse a survey as `analyze` does, and return its report. The map is the report's `data`.

    Parameters
    ----------
    path : str, pathlib.Path, pandas.DataFrame or Survey
        The survey, as for `analyze`.
    overrides : sequence of str
        Settings, as on the command line.
    config_dirs, targets, boundary : optional
        As for `analyze`.

    Returns
    -------
    Report
        The answer, the methods section, the tables and the figures.

    See Also
    --------
    analyze : The same, with the map alone.

    Examples
    --------
    >>> import simstudy as ss
    >>> report = ss.report_survey("example", ["method=reml", "grid=10", "folds=2", "repeats=1"])
    >>> report.question
    'How does count vary across the survey?'
    >>> report.figures["map"].savefig("map.svg")
    """
    predictions, page, _ = analyze_to_folder(
        path, overrides, config_dirs, targets=targets, boundary=boundary
    )
    for caution in page.cautions:
        warn(caution)
    return Report(page, predictions)
