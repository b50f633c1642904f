"""What simstudy and its peers make of one cut of a survey."""

import shutil
import subprocess
import tempfile
import time
import warnings
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.stats import spearmanr
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import simstudy as ss
from simstudy.analysis.imitation.study_file import write_study
from simstudy.analysis.recipes import run_recipe
from simstudy.analysis.request import compose_request
from simstudy.config.methods import build_method
from simstudy.evaluation.cross_validation import Folds
from simstudy.study.advice import Advice
from simstudy.study.cells import settings_of
from simstudy.study.summary import Summary
from validation.surveys import Cut

REPLICATES = 15
"""Fewer than most study.yaml files have, which keeps the check to a quarter of an hour."""
_HALF = NormalDist().inv_cdf(0.95)


def tried(cut: Cut, with_study: bool) -> dict[str, float]:
    """Mean squared errors and shares covered, each under the name of who made them."""
    truth, found = cut.hidden["z"].to_numpy(), {}
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        folder, began = Path(name), time.perf_counter()
        cut.seen.to_csv(folder / "seen.csv", index=False)
        cut.hidden[["x", "y"]].to_csv(folder / "hidden.csv", index=False)
        words = [f"targets={folder / 'hidden.csv'}", f"out={folder}"]
        analysis = run_recipe(compose_request(folder / "seen.csv", words))
        found["seconds"], ours = time.perf_counter() - began, analysis.mapped.predictions
        found["expected"] = ours.expected_rmse**2
        found["claim_holds"] = float(
            ours.expected_rmse_lower**2
            <= np.mean((ours.prediction.values - truth) ** 2)
            <= ours.expected_rmse_upper**2
        )
        maps = {"simstudy": (ours.prediction.values, ours.lower.values, ours.upper.values)}
        for peer, (mean, deviation) in (("gstat", _gstat(folder)), ("sklearn", _sklearn(cut))):
            maps[peer] = mean, mean - _HALF * deviation, mean + _HALF * deviation
        for who, (mean, lower, upper) in maps.items():
            found[who] = float(np.mean((mean - truth) ** 2))
            found[f"{who}_covers"] = float(np.mean((lower <= truth) & (truth <= upper)))
        return found | (_advice(analysis, folder, cut) if with_study else {})


def _gstat(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    if not shutil.which("Rscript"):
        raise SystemExit("this needs R with gstat: on Debian, install r-cran-gstat")
    command = ["Rscript", Path(__file__).with_name("gstat.R"), folder]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    table = pd.read_csv(folder / "gstat.csv")
    return table["mean"].to_numpy(), np.sqrt(table["variance"].to_numpy())


def _sklearn(cut: Cut) -> tuple[np.ndarray, np.ndarray]:
    """A Matérn process with noise, by maximum likelihood from three starts."""
    seen, hidden = (table[["x", "y"]].to_numpy(float) for table in cut)
    origin, side = seen.min(axis=0), np.ptp(seen, axis=0).max()
    kernel = kernels.ConstantKernel() * kernels.Matern(0.2, (1e-3, 1e2)) + kernels.WhiteKernel(0.1)
    process = GaussianProcessRegressor(
        kernel, normalize_y=True, n_restarts_optimizer=2, random_state=0
    ).fit((seen - origin) / side, cut.seen["z"])
    return process.predict((hidden - origin) / side, return_std=True)


def _advice(analysis, folder: Path, cut: Cut) -> dict[str, float]:
    """Of the methods in study.yaml: what is lost against the best in hindsight by following the
    study, by following cross-validation, and by keeping the map; and how well each ranks them."""
    path = write_study(analysis.area, folder).path
    words = [
        "sampling.more=0",
        f"replicates={REPLICATES}",
        "workers=1",
        "report=false",
        f"out={folder / 'run'}",
    ]
    summary = Summary(ss.run(path, words[("sampling.more" not in path.read_text()) :]))
    ranking, split = Advice(summary).ranking, analysis.comparison.folds
    survey, hidden = analysis.area.survey, cut.hidden[["x", "y"]].to_numpy()
    folds, errors = Folds(survey, split.plan, split.streams), {}
    for label, own in ranking.items():
        settings = settings_of(summary.study, summary.cells[0].labels, label)
        try:
            held_out = folds.predict(build_method(settings)).prediction.value
            predicted = ss.method(settings["method"]).fit(survey).predict(hidden).prediction.values
        except ss.InputError:
            continue
        errors[label] = (
            own.worst.value,
            np.mean((held_out - survey.values[folds.rows]) ** 2),
            np.mean((predicted - cut.hidden["z"].to_numpy()) ** 2),
        )
    by_study, by_folds, true = np.array(list(errors.values())).T
    kept = np.mean((analysis.mapped.predictions.prediction.values - cut.hidden["z"].values) ** 2)
    return {
        "study_loses": np.sqrt(true[by_study.argmin()] / true.min()),
        "folds_loses": np.sqrt(true[by_folds.argmin()] / true.min()),
        "map_loses": np.sqrt(kept / true.min()),
        "study_ranks": spearmanr(by_study, true).statistic,
        "folds_ranks": spearmanr(by_folds, true).statistic,
    }
