"""A new part is one new file, with no edit elsewhere."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import simstudy as ss
from tests.studies import write

NEW_FILES = {
    "methods/highest.py": """
        import numpy as np
        from simstudy.methods.protocol import Fitted, Traits
        from simstudy.methods.stages.prediction import Prediction
        from simstudy.registry import register

        @register("method", "highest")
        class Highest:
            traits = Traits(gives_variance=False)

            def __init__(self, plus: float = 0.0):
                self.plus = plus

            def fit(self, sample, streams):
                top = sample.values.max() + self.plus
                return Fitted(lambda targets: Prediction(np.full(len(targets.sites), top)))
        """,
    "simulation/sources/ramp.py": """
        import numpy as np
        from simstudy.geostat.survey import Survey
        from simstudy.registry import register
        from simstudy.simulation.protocol import Source
        from simstudy.simulation.world import World

        @register("source", "ramp")
        class Ramp(Source):
            def __init__(self, length: int):
                self._world = Survey([(x, 0) for x in range(length)], np.arange(length))
                self.sites = self._world.sites

            def draw(self, streams):
                return World(self._world)
        """,
    "simulation/sampling/first.py": """
        import numpy as np
        from simstudy.registry import register
        from simstudy.simulation.protocol import SamplingDesign

        @register("sampling", "first")
        class First(SamplingDesign):
            def __call__(self, world, rng):
                return np.arange(3)
        """,
    "evaluation/worst.py": """
        from simstudy.registry import register

        @register("score", "worst")
        def worst(truth, prediction):
            return abs(truth - prediction).max()
        """,
}


def test_a_new_method_source_sampling_design_and_score_are_found():
    shutil.copytree(Path(ss.__file__).parent, "simstudy")
    for name, text in NEW_FILES.items():
        write(f"simstudy/{name}", text)
    words = "source={name:ramp,length:10} sampling=first method=highest method.plus=0.5"
    words += " scores=worst targets=all replicates=2 workers=2 report=false out=run"
    environment = os.environ | {"PYTHONPATH": str(Path.cwd())}
    study = write("study.yaml", "seed: 2")
    command = [sys.executable, "-m", "simstudy", "run", study, *words.split()]
    subprocess.run(command, check=True, env=environment)
    assert ss.load_results("run").worst.values == pytest.approx(9 - 2.5)
