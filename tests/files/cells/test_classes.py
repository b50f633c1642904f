from pathlib import Path

import pytest

import simstudy as ss


def read(cells, **options):
    rows = [f"{row % 4},{row // 4},{row},{cell}" for row, cell in enumerate(cells)]
    Path("s.csv").write_text("\n".join(["x,y,v,soil", *rows]), encoding="utf-8")
    return ss.read_survey("s.csv", value="v", **options or {"covariates": "soil"})


@pytest.mark.parametrize(
    "labels",
    [["peat", "clay"], ["none", "heavy"], ["zone 2", "zone 1"], ["TRUE", "FALSE"], ["2b", "2a"]],
)
def test_text_is_classes_as_written(labels):
    soil = read(labels * 6).covariates["soil"]
    assert soil.tolist() == labels * 6
    assert soil.categories.tolist() == sorted(labels)


def test_codes_are_classes_only_if_named_so():
    assert read([10, 2] * 6).covariates["soil"].dtype == float
    soil = read([10, 2] * 6, covariates="SOIL", classes="soil").covariates["SOIL"]
    assert soil.categories.tolist() == [2, 10]
    assert read(["01", "1"] * 6, classes="soil").covariates["soil"].tolist() == ["01", "1"] * 6


@pytest.mark.parametrize("gap", ["", "NA", "?", "-999.0", "unknown"])
@pytest.mark.parametrize(("labels", "key"), [(["a", "b"], "covariates"), ([1, 2], "classes")])
def test_a_row_without_a_class_is_dropped(gap, labels, key):
    with pytest.warns(ss.DoubtfulResultWarning, match="dropped 1 row"):
        survey = read([gap, *labels * 6], missing=[-999, "unknown"], **{key: "soil"})
    assert survey.values.tolist() == list(range(1, 13))
    assert survey.covariates["soil"].tolist() == labels * 6


@pytest.mark.parametrize(
    "cells",
    [["1.o", *range(11)], ["nodata"] * 10 + [1.5, 2.5], ["5 m", "7.5 m"] * 6, ["5%", "10%"] * 6],
)
def test_miswritten_numbers_do_not_become_classes(cells):
    with pytest.raises(ss.InputError, match=r"line 2.*is not a number.*classes=soil"):
        read(cells)


def test_an_identifier_is_refused():
    with pytest.raises(ss.InputError, match=r"11 classes at 12 sites.*identifier"):
        read(["plot 0", *(f"plot {row}" for row in range(11))])


def test_each_value_column_has_the_rows_classes():
    Path("s.csv").write_text("x,y,a,b,soil\n0,0,1,2,peat\n1,0,3,4,clay\n0,1,5,6,clay\n")
    survey = ss.read_survey("s.csv", value=["a", "b"], covariates="soil")
    assert survey.covariates["soil"].tolist() == ["peat", "clay", "clay"] * 2
