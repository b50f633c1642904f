import os
from importlib.util import find_spec

import pytest
from hypothesis import HealthCheck, settings

# Test processes share the cores, and BLAS threads would only fight over them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

collect_ignore = ["releases/release_1/make.py"]
if not find_spec("numba"):  # It has no wheel for an Intel Mac with Python 3.14 or later.
    collect_ignore += ["geostat/kernels/compiled", "geostat/kernels/test_twins.py"]
    collect_ignore += ["geostat/kernels/test_fallback.py"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture
def unpainted(monkeypatch):
    """Figures are built, but saved as a blank one. Painting them is most of a report's time."""
    from matplotlib.figure import Figure

    save, blank = Figure.savefig, Figure((0.1, 0.1))
    monkeypatch.setattr(Figure, "savefig", lambda _, *to, **how: save(blank, *to, **how))


@pytest.fixture
def few_simulations(monkeypatch):
    """The check of study.yaml against the survey draws 9 surveys, and not 199."""
    monkeypatch.setattr("simstudy.study.envelope._SIMULATIONS", 9)


@pytest.fixture
def no_study_file(monkeypatch):
    """`analyze` fits no imitation of the survey, and so writes no study.yaml."""
    monkeypatch.setattr("simstudy.analysis.imitation.study_file.write_study", lambda *_: None)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
