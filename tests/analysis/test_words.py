import csv
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import simstudy as ss
from simstudy.analysis.request import compose_request

NAMES = ["soil.type", "Cu (ppm)", "Zn [mg/kg]", "[Ca]", "N, total", "Höhe", "a=b", "1996", "007",
         "1.10", "null", "true", "hydraulic", "it's", "range(m)", "${x}",
         "Pb (0-5, dry)"]  # fmt: skip


def write(names, rows):
    with Path("s.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([names, *rows])


def request(*words):
    write(["x", "y", *NAMES], [[i, i, "Smith, J", *range(len(NAMES) - 1)] for i in range(3)])
    return compose_request("s.csv", words)


@pytest.mark.parametrize("name", NAMES)
def test_any_name_can_be_typed_for_any_key(name):
    keys = ("x", "value", "by", "covariates", "secondary", "kriging.trend")
    asked = request(*(f"{key}={name}" for key in keys), f"where.{name}=c=1")
    reading = asked.reading
    assert (reading.x, reading.value, reading.by, asked.sections["kriging"]["trend"]) == (name,) * 4
    assert reading.covariates == asked.output.secondary == (name,)
    assert reading.where == {name: "c=1"}


@pytest.mark.parametrize("form", ["{}", "[{}]"])
def test_lists_of_names(form):
    for listed in (",".join(NAMES), ", ".join(f'"{name}"' for name in NAMES)):
        assert request(f"covariates={form.format(listed)}").reading.covariates == tuple(NAMES)


@pytest.mark.parametrize(
    ("word", "where"),
    [
        ("where.1996=007,1.10,no", {"1996": ("007", "1.10", "no")}),
        ("where.1996=range(3,5)", {"1996": ("3", "4")}),
        ("where.soil.type=Smith, J", {"soil.type": "Smith, J"}),
        ("where.Höhe='a,b'", {"Höhe": "a,b"}),
        ("where.Höhe=May 3, 2021,May 4, 2021", {"Höhe": ("May 3, 2021", "May 4, 2021")}),
        ("where={1996: 007, soil.type: [a,b]}", {"1996": "007", "soil.type": ("a", "b")}),
    ],
)
def test_labels_stay_text(word, where):
    assert request(word).reading.where == where


def visits(labels):
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 100, (14, 2)).round(1)
    rows = [[*place, label, round(rng.normal(), 2)] for label in labels for place in places]
    write(["x", "y", "visit", "z"], rows)
    return rows


QUICK = ["by=visit", "grid=4", "folds=2", "repeats=1", "out=map"]


@pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")
@pytest.mark.usefixtures("unpainted", "no_study_file")
def test_labels_reach_the_map_as_written():
    labels = ["007", "1.10", "NA"]
    visits(labels)
    ss.analyze("s.csv", [*QUICK, "method=mean"])
    assert xr.load_dataset("map/map.nc").group.values.tolist() == labels
    with Path("map/map.csv").open(encoding="utf-8") as file:
        assert sorted({row["group"] for row in csv.DictReader(file)}) == labels


@pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")
@pytest.mark.usefixtures("unpainted", "no_study_file")
def test_times_are_read_in_the_order_of_the_file():
    rows = visits(["05/01/2021", "05/15/2021", "05/16/2021", "05/29/2021", "06/12/2021"])
    Path("t.csv").write_text("x,y\n{},{}\n".format(*rows[0]))
    words = [*QUICK, "recipe=space_time", "targets=t.csv"]
    mapped = ss.analyze("s.csv", [*words, "times=05/01/2021,June 12, 2021"])
    assert mapped.group.values.tolist() == ["2021-05-01", "2021-06-12"]
    assert mapped.prediction.values.ravel() == pytest.approx([rows[0][3], rows[56][3]])
    with pytest.raises(ss.InputError, match="is a number, but the survey's times are dates"):
        ss.analyze("s.csv", [*words, "times=2021"])
