"""The figure and the table that show a study's answer."""

from typing import NamedTuple

from simstudy.report.figures import Picture
from simstudy.report.prose import capital, listed
from simstudy.report.study.charts import Chart
from simstudy.report.study.layouts import Cells, Numbers
from simstudy.report.study.tables import ERRORS, MEASURES
from simstudy.report.study.view import View
from simstudy.report.tables import Entry, Table
from simstudy.study.headline import Headline, Heat

_MOST_COLUMNS = 8


class Overview(NamedTuple):
    view: View
    headline: Headline

    @property
    def measure(self) -> str:
        """As it reads within a sentence."""
        return "RMSE" if self.headline.of_estimates else self.subject

    @property
    def subject(self) -> str:
        name = self.view.labels.estimand if self.headline.of_estimates else self.view.labels.name
        return listed(list(map(name, self.headline.subjects)))

    @property
    def baselines(self) -> list[str]:
        heats = self.headline.heats
        return list(dict.fromkeys(self.view.entrant(heat.baseline) for heat in heats))

    @property
    def _baseline(self) -> str:
        return self.baselines[0] if len(self.baselines) == 1 else "the baseline"

    @property
    def _percent(self) -> str:
        """What follows the title, where it heads numbers."""
        return ", %" if self.headline.in_percent else ""

    @property
    def _title(self) -> str:
        if not self.headline.of_estimates:
            return f"Mean {self.subject}"
        if len(self.headline.subjects) > 1:
            return "RMSE of the estimates"
        return f"RMSE of the estimates of {self.subject}"

    @property
    def _relative_to(self) -> str:
        """For a caption."""
        if len(self.baselines) == 1:
            return f"Percentages are relative to {self.baselines[0]}, on the same samples."
        return (
            f"Percentages are relative to each scenario's baseline ({listed(self.baselines, 'or')})"
            ", on the same samples."
        )

    def picture(self) -> Picture:
        view, headline, heats = self.view, self.headline, self.headline.heats
        if headline.is_relative:  # A baseline that ran alone would only be compared with itself.
            heats = [heat for heat in heats if len(heat.results) > 1]
        several = len(headline.subjects) > 1
        drawn = {entrant for heat in heats for entrant in heat.results}
        series = {
            view.entrant(own): place if several else view.summary.methods.index(own.method)
            for place, own in enumerate(headline.entrants)
            if own in drawn
        }
        by_cell = [{view.entrant(e): own for e, own in headline.shown(h).items()} for h in heats]
        name = self._title + self._percent
        ideal, caption = headline.ideal if headline.aim == "ideal" else None, ""
        if headline.is_relative:
            name, ideal = f"{capital(self.measure)} relative to {self._baseline}, %", 0.0
            caption = f"Lower is better. {self._relative_to} "
            if len(heats) < len(headline.heats):
                caption += "Scenarios without a comparison are in the table alone. "
        elif ideal is not None:
            caption = f"The ideal is {ideal:g}{'%' if headline.in_percent else ''}. "
        elif headline.aim != "unknown":
            caption = f"{capital(headline.aim)}er is better. "
        ranks = headline.aim in ("low", "high") and len(series) > 1
        best = [view.entrant(heat.leaders[0]) for heat in heats if ranks]
        cells = Cells([heat.labels for heat in heats], series, view.labels)
        chart = Chart(cells, Numbers(name, by_cell, ideal, best))
        return Picture("overview", self._title, caption + chart.remark, chart.draw)

    def table(self) -> Table:
        """A row for each cell and a column for each method; or else a row for each of both."""
        headline, note = self.headline, f"Each value is given {ERRORS}"
        if headline.is_relative:
            note = f"{self._relative_to} Below 0 is better. {note}"
        is_wide = len(headline.entrants) > 1 and len(headline.heats) > 1
        is_wide &= len(headline.entrants) <= max(_MOST_COLUMNS, len(headline.heats))
        rows, headings = self._wide() if is_wide else self._long()
        return Table("overview", self._title + self._percent, note, rows, headings)

    def _levels(self, heat: Heat) -> dict[str, object]:
        return {factor: heat.labels[factor] for factor in self.headline.factors}

    def _wide(self) -> tuple[list[Entry], dict[str, str]]:
        view, headline, rows = self.view, self.headline, list[Entry]()
        relative, several = headline.is_relative, len(headline.subjects) > 1
        columns = {
            own: f"{own.method}:{own.subject}" if several else own.method
            for own in headline.entrants
            if not (relative and [view.entrant(own)] == self.baselines)
        }
        taken = {*headline.factors, "baseline", "of_baseline"}  # A method may have such a name.
        columns = {own: f"method:{key}" if key in taken else key for own, key in columns.items()}
        for heat in headline.heats:
            levels, shown, values = self._levels(heat), headline.shown(heat), dict[str, object]()
            if relative:
                values["of_baseline"] = heat.results[heat.baseline].value
                del shown[heat.baseline]
                if len(self.baselines) > 1:
                    levels["baseline"] = heat.baseline.subject if several else heat.baseline.method
            rows.append((levels, values | {key: shown.get(own) for own, key in columns.items()}))
        unit = ", %" if relative else ""
        headings = {key: view.entrant(own) + unit for own, key in columns.items()}
        return rows, headings | {"of_baseline": f"{capital(self.measure)} of {self._baseline}"}

    def _long(self) -> tuple[list[Entry], dict[str, str]]:
        headline, rows = self.headline, list[Entry]()
        for heat in headline.heats:
            for entrant, own in heat.results.items():
                labels = self._levels(heat) | {"method": entrant.method}
                labels |= {"estimand": entrant.subject} if len(headline.subjects) > 1 else {}
                values: dict[str, object] = {"value": own.value}
                if headline.is_relative:
                    is_baseline = entrant == heat.baseline
                    values["excess"] = None if is_baseline else headline.excess(heat, entrant)
                if headline.of_estimates:
                    values["bias"] = own.source.measure("bias", entrant.subject)
                    values["coverage"] = own.source.measure("coverage", entrant.subject)
                rows.append((labels, values))
        measure = (
            "RMSE" if headline.of_estimates else self.view.labels.heading(headline.subjects[0])
        )
        return rows, MEASURES | {"value": measure, "excess": "Relative to the baseline, %"}
