"""Prints, as Markdown, how the maps and claims of analyze fare on values that it did not see."""

import argparse

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from validation.surveys import DATA, DESIGNS, PARTS, cases
from validation.trials import tried

PEERS = ("simstudy", "gstat", "sklearn")


def measured(part: str, draw: int, with_study: bool) -> pd.DataFrame:
    """A row for each survey, with the means over its cuts. A study is run for the first cut."""
    jobs = [(case, number) for case in cases(part, draw) for number in range(len(case.cuts))]
    rows = Parallel(-1)(
        delayed(tried)(case.cuts[number], with_study and not number) for case, number in jobs
    )
    index = pd.MultiIndex.from_tuples(
        [case[:3] for case, _ in jobs], names=["name", "kind", "sites"]
    )
    return pd.DataFrame(rows, index).groupby(level=index.names, sort=False).mean().reset_index()


def geometric(ratios: pd.Series) -> float:
    return float(np.exp(np.log(ratios).mean()))


def summary(table: pd.DataFrame) -> dict[str, str]:
    ours, theirs = (np.sqrt(table[who] / table["gstat"]) for who in ("simstudy", "sklearn"))
    claimed = np.sqrt(table["expected"] / table["simstudy"])
    rows = {
        "surveys": str(len(table)),
        "RMSE over gstat's, geometric mean": f"{geometric(ours):.3f}",
        "the same on the worst survey": f"{ours.max():.3f}",
        "scikit-learn over gstat; its worst": f"{geometric(theirs):.3f}; {theirs.max():.3f}",
        "90% intervals cover, median; gstat's; scikit-learn's": "; ".join(
            f"{table[f'{who}_covers'].median():.1%}" for who in PEERS
        ),
    }
    for design in (*DESIGNS, "as surveyed"):
        own = claimed[table["sites"] == design]
        text = f"{geometric(own):.2f} ({own.min():.2f} to {own.max():.2f})" if len(own) else ""
        rows[f"expected over true RMSE, sites {design}"] = text
    rows["the true RMSE lies in its 90% interval"] = f"{table['claim_holds'].mean():.0%}"
    if "study_loses" in table:
        for who, text in (
            ("study", "study.yaml"),
            ("folds", "cross-validation"),
            ("map", "the map"),
        ):
            logs = 100 * np.log(table[f"{who}_loses"])
            rows[f"{text} loses against the best in hindsight"] = (
                f"{logs.mean():.1f} ± {logs.sem():.1f}%"
            )
        ranks = (f"{table[f'{who}_ranks'].mean():.2f}" for who in ("study", "folds"))
        rows["rank correlation with true errors: study.yaml; cross-validation"] = "; ".join(ranks)
    return rows


def show(rows: list[list[str]]) -> None:
    rows.insert(1, ["---"] * len(rows[0]))
    print(*(f"| {' | '.join(row)} |" for row in rows), "", sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser("scripts/validate", description=__doc__)
    parser.add_argument("part", nargs="?", choices=PARTS, default=PARTS[1])
    parser.add_argument("--no-study", action="store_true", help="skip study.yaml, which is slow")
    parser.add_argument("--draw", type=int, default=0, help="draw other sites, folds and fields")
    options = parser.parse_args()
    if not DATA.exists():
        print("The real surveys need ../shared/data, so only simulated ones are tried.\n")
    table = measured(options.part, options.draw, not options.no_study)
    each = [["survey", "sites", "RMSE over gstat's", "covered", "expected over true", "seconds"]]
    for own in table.itertuples():
        ratios = np.sqrt([own.simstudy / own.gstat, own.expected / own.simstudy])
        numbers = f"{ratios[0]:.3f} {own.simstudy_covers:.0%} {ratios[1]:.2f} {own.seconds:.1f}"
        each.append([f"{own.name} ({own.kind})", own.sites, *numbers.split()])
    show(each)
    columns = {"all": summary(table)} | {k: summary(own) for k, own in table.groupby("kind")}
    rows = [[name, *(own[name] for own in columns.values())] for name in columns["all"]]
    show([["", *columns], *rows])


if __name__ == "__main__":
    main()
