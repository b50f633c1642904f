"""The methods section of a paper."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from simstudy.report import latex
from simstudy.report.labels import wording
from simstudy.report.prose import listed
from simstudy.report.tables import markdown_text

_LIBRARIES = {"python": "Python", "numpy": "NumPy", "scipy": "SciPy", "sklearn": "scikit-learn"}


@dataclass(frozen=True)
class Methodology:
    sections: Mapping[str, str]
    """Each paragraph, by its heading."""

    @property
    def references(self) -> list[str]:
        text = " ".join(self.sections.values()).replace(" (", " ")
        return [full for cited, full in wording()["references"].items() if cited in text]

    def _written(self, heading: str, escaped: Callable[[str], str]) -> str:
        sections = {**self.sections, "References": ""} if self.references else self.sections
        own = [f"{heading % name} {escaped(text)}".rstrip() for name, text in sections.items()]
        return "\n\n".join([*own, *map(escaped, self.references)]) + "\n"

    def text(self) -> str:
        return self._written("%s.", str)

    def markdown(self) -> str:
        return self._written("**%s.**", markdown_text)

    def latex(self) -> str:
        return self._written(r"\paragraph{%s.}", latex.escaped)


def software(versions: Mapping[str, str], seed: object) -> str:
    libraries = [f"{name} {versions[key]}" for key, name in _LIBRARIES.items() if key in versions]
    return (
        f"We used simstudy {versions['simstudy']} with {listed(libraries)}. All random numbers "
        f"came from the seed {seed}."
    )
