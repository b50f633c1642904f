"""Prints the manual's figures for the further models on real surveys. It needs ../shared/data."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

import simstudy as ss

DATA = Path(__file__).parents[2] / "shared/data"


def galicia() -> None:
    for year, own in pd.read_csv(DATA / "galicia_lead.csv").groupby("survey"):
        survey = ss.Survey(own[["x", "y"]], np.log(own["lead"]))
        fit, plain = ss.fit_preferential(survey), ss.fit_likelihood(survey, method="ml")
        print(f"Galicia {year}, log lead, within the hull; ML's mean {plain.coefficients[0]:.2f}")
        print(fit)


def walker() -> None:
    data, truth = (pd.read_csv(DATA / f"walker_{name}.csv") for name in ("sample", "exhaustive"))
    survey, truth = ss.Survey(data[["X", "Y"]], data["V"]), truth.iloc[::7]
    fit = ss.fit_preferential(survey, region=(0, 0, 260, 300))
    print(f"Walker Lake: true mean {truth['V'].mean():.0f}; the sample's {data['V'].mean():.0f}")
    print(fit)
    for name, own in (("joint", fit), ("ML", ss.fit_likelihood(survey, method="ml"))):
        errors = own.predict(truth[["X", "Y"]]).prediction.values - truth["V"].to_numpy()
        print(f"{name}: bias {errors.mean():.1f}, RMSE {np.sqrt(np.mean(errors**2)):.1f}")


def precipitation() -> None:
    data = pd.read_csv(DATA / "us_precipitation.csv")
    seen, hidden = (
        ss.Survey(own[["longitude", "latitude"]], own["log.annual.ppt"], geographic=True)
        for _, own in data.groupby("holdout")
    )
    scores = []
    for varying in (None, ["range", "sill"]):
        predicted = ss.fit_likelihood(seen, trend="linear", varying=varying).predict(hidden)
        spread = np.sqrt(predicted.variance.values)
        z = (hidden.values - predicted.prediction.values) / spread
        scores.append(spread * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5))
        print(f"US precipitation, varying {varying}: CRPS {scores[-1].mean():.4f}")
    print(f"the standard error of their difference: {pd.Series(np.subtract(*scores)).sem():.4f}")


def holland() -> None:
    data = pd.read_csv(DATA / "holland_arthropods_taxa.csv")
    taxa = {name: ss.Survey(data[["col", "row"]], data[name]) for name in data.columns[2:7]}
    print("Holland", ss.fit_glmm(taxa).intervals().to_pandas().round(2), sep="\n")
    rare, rng = taxa["n_brevicollis"], np.random.default_rng(0)
    errors: dict[str, list[float]] = {name: [] for name in ("alone", "carabidae", "collembola")}
    for _ in range(50):
        seen, hidden = map(rare.take, np.split(rng.permutation(len(rare)), [21]))
        for name, own in errors.items():
            fit = ss.fit_glmm([seen, taxa[name]] if name in taxa else seen)
            own.append(np.mean((fit.predict(hidden).prediction.values - hidden.values) ** 2))
    for name, own in errors.items():
        print(f"n_brevicollis from 21 of 63 traps, {name}: RMSE {np.sqrt(np.mean(own)):.2f}")


if __name__ == "__main__":
    warnings.simplefilter("once")
    for survey in (galicia, walker, precipitation, holland):
        survey()
