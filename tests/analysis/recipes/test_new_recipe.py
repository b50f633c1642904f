import sys
from pathlib import Path

import pytest

import simstudy as ss
from simstudy.analysis import recipes
from simstudy.analysis.request import EXAMPLE
from tests.studies import write

RECIPE = """
    from dataclasses import dataclass
    from simstudy.analysis.mapped import Analysis, map_by
    from simstudy.analysis.study_area import StudyArea

    @dataclass
    class Recipe:
        def __call__(self, request):
            area = StudyArea.open(request)
            return Analysis(area, map_by(area, "flat", request.method({"name": "mean"})))
"""


@pytest.mark.usefixtures("unpainted", "no_study_file")
def test_a_new_recipe_is_one_file_and_gets_a_page(monkeypatch):
    folder = write("more/flat.py", RECIPE).parent.resolve()
    monkeypatch.setattr(recipes, "__path__", [*recipes.__path__, str(folder)])
    write("conf/recipe/flat.yaml", "name: flat")
    mapped = ss.analyze("example", ["recipe=flat", "grid=4", "out=out"], config_dirs=["conf"])
    del sys.modules["simstudy.analysis.recipes.flat"]
    assert mapped.prediction.values == pytest.approx(ss.read_survey(EXAMPLE).values.mean())
    assert Path("out/tables/data.csv").is_file()
