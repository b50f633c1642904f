import pytest

import simstudy as ss
from tests.files.written import read


def column(cells, **options):
    rows = "".join(f"{i};0;{cell}\n" for i, cell in enumerate(cells))
    return read(f"x;y;cd\n{rows}", **options)


@pytest.mark.parametrize("separator", [",", "\t"])
def test_an_unused_cell_does_not_decide_the_decimal_mark(separator):
    text = 'x|y|ph|cores\n0|0|6.125|"1,2"\n1|0|7.250|1\n2|0|5.500|3\n'.replace("|", separator)
    assert read(text, value="ph").values.tolist() == [6.125, 7.25, 5.5]


def test_columns_in_use_settle_the_mark_and_others_only_suggest_it():
    assert read("x;y;z\n0,5;0;1,250\n1;0;2\n").values.tolist() == [1.25, 2]
    assert read("x;y;z;k\n0;0;1,250;a\n1;0;2,5;b\n", where={"k": "a"}).values.tolist() == [1.25]
    with pytest.warns(ss.DoubtfulResultWarning, match="read with ',' as its decimal mark"):
        assert read("x;y;z;w\n0;0;1,250;0,5\n1;0;2;1,5\n", value="z").values.tolist() == [1.25, 2]
    with pytest.raises(ss.InputError, match="decimal="):
        read("x;y;z;w\n0;0;1.250;1,2\n1;0;2;1\n2;0;3;1\n", value="z")


@pytest.mark.parametrize(
    "cell",
    ["<0.5", "< 0,5", "≤0.5", "ND", "n.d.", "BDL", "<LOD", "< LOQ", ">100", "not detected", "TNTC",
     "ND (0.5)", "0.5U", "<0.5 mg/kg", "below detection limit"],
)  # fmt: skip
def test_a_censored_value_is_named_and_is_no_gap(cell):
    with pytest.raises(ss.InputError, match=r"line 2.* detection limit.* censored=half"):
        column([cell, 2, 3])
    assert read(f"x;y;z;cd\n0;0;1;{cell}\n1;0;2;3\n", value="z").dropped == 0


@pytest.mark.parametrize(
    ("rule", "values"),
    [("half", [0.25, 0.25, 100, 2]), ("limit", [0.5, 0.5, 100, 2]), ("zero", [0, 0, 100, 2]),
     (0.1, [0.1, 0.1, 100, 2]), ("drop", [2])],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore:dropped 3 rows")
def test_what_censored_values_become(rule, values):
    with pytest.warns(ss.DoubtfulResultWarning, match="3 values beyond a detection limit"):
        survey = column(["<0,5", "ND", ">100", 2], censored=rule)
    assert (survey.values.tolist(), survey.dropped) == (values, 4 - len(values))


def test_a_limit_that_is_not_stated_is_not_guessed():
    for cells in (["ND", 2], ["<1", "<2", "ND"]):
        with pytest.raises(ss.InputError, match="'ND' states no detection limit"):
            column(cells, censored="half")
    with pytest.warns(ss.DoubtfulResultWarning, match="dropped 1 row"):
        assert column(["ND", 2], missing="ND").values.tolist() == [2]


@pytest.mark.filterwarnings("ignore:column 'value' has 3 values beyond")
def test_censored_values_at_the_edge_of_a_grid_are_not_its_labels():
    survey = read("<2 5 1\n<2 4 9\n<4 7 3\n", layout="grid", censored="half")
    assert survey.values.tolist() == [1, 5, 1, 1, 4, 9, 2, 7, 3]


@pytest.mark.parametrize(
    ("lat", "lon"),
    [("52°12'36\"N", "0°30'18\"W"), ("52° 12′ 36″ N", "0° 30′ 18″ W"),  # noqa: RUF001
     ("N52°12.6'", "W000°30.3'"), ("52 12 36 N", "0 30 18 W"), ("52:12:36", "-0:30:18"),
     ("52d12m36s", "0d30m18sW"), ("52.21°N", "0.505°W"), ("52.21N", "0.505W"),
     ("52º12'36.0''", "-0º30'18''"), ("52-12-36N", "0-30-18W"), ("52 12.6", "-0 30.3"),
     ("52.12.36N", "0.30.18W")],
)  # fmt: skip
def test_degrees_minutes_and_seconds(lat, lon):
    survey = read(f"lat,lon,z\n{lat},{lon},1\n{lat},{lon},2\n")
    assert survey.geographic
    assert survey.coordinates[0].tolist() == pytest.approx([-0.505, 52.21], abs=1e-12)


def test_angles_show_that_they_are_degrees_and_which_is_which():
    assert read("x,y,z\n4°E,52°S,1\n5°E,53°S,2\n").geographic
    with pytest.raises(ss.InputError, match="swap them, with x=y y=x"):
        read("x,y,z\n52°N,4°E,1\n53°N,5°E,2\n")
    with pytest.raises(ss.InputError, match="52°75'N' is not a number"):
        read("lon,lat,z\n4°E,52°75'N,1\n5°E,53°N,2\n")
