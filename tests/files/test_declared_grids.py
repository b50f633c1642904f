import pytest

import simstudy as ss
from tests.files.written import read

ESRI = "ncols 3\nnrows 2\nxllcorner 1000\nyllcorner 5000\ncellsize 10\nNODATA_value -1\n"


def placed(survey):
    return dict(zip(map(tuple, survey.coordinates.tolist()), survey.values.tolist(), strict=True))


@pytest.mark.parametrize("layout", ["auto", "grid"])
@pytest.mark.parametrize(
    "text",
    [
        ESRI + "1 2 3\n4 -1 6\n",
        ESRI.upper().replace(" ", "\t") + " 1,000 2,000\n 3,000 4,000\n -1,000 6,000\n",
        "ncols 3\nnrows 2\nxllcenter 1005\nyllcenter 5005\ndx 10\ndy 10\n1 2 3 4 -9999 6\n",
    ],
)
def test_an_esri_grid_runs_from_the_north_and_gives_the_centres_of_its_cells(text, layout):
    with pytest.warns(ss.DoubtfulResultWarning, match="dropped 1 row"):
        assert placed(read(text, layout=layout)) == {
            (1005, 5015): 1, (1015, 5015): 2, (1025, 5015): 3, (1005, 5005): 4, (1025, 5005): 6,
        }  # fmt: skip


def test_a_gslib_grid_runs_from_the_south():
    text = "kriged\n2 3 2 1\nEstimate\nVariance\n" + "".join(f"{i} {i}0\n" for i in range(1, 7))
    for layout in ("auto", "grid"):
        at = placed(read(text, value="Variance", layout=layout, spacing=5))
        assert (len(at), at[0, 0], at[10, 0], at[0, 5]) == (6, 10, 30, 40)


def test_a_gslib_grid_with_an_origin_and_two_realisations():
    text = "sgsim\n1 2 2 1 100 200 0.5 10 20 1 2\nvalue\n" + "".join(f"{i}\n" for i in range(8))
    expected = {(100, 200): 4, (110, 200): 5, (100, 220): 6, (110, 220): 7}
    assert placed(read(text, where={"layer": 2})) == expected
    with pytest.raises(ss.InputError, match=r"where\.layer=1"):
        read(text)


def test_a_gslib_file_with_coordinates_keeps_them():
    assert placed(read("t\n3 2 1 1\nx\ny\nz\n7 8 1\n9 8 2\n")) == {(7, 8): 1, (9, 8): 2}


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (ESRI + "1 2 3\n4 5\n", {}, "3 by 2 cells, but 5 values"),
        (ESRI + "1 2 3\n4 5 6\n", {"spacing": 30}, "leave out spacing="),
        (ESRI.replace("cellsize 10\n", "") + "1 2 3\n4 5 6\n", {}, "needs a number for each"),
        ("t\n1 2 2 1\nv\n1\n2\n3\n", {}, "2 by 2 cells, but 3 values"),
        ("t\n2\na\nb\n1 2\n3 4\n", {"layout": "grid"}, "does not give the size"),
    ],
)
def test_a_grid_that_does_not_fit_its_header_is_refused(text, options, cause):
    with pytest.raises(ss.InputError, match=cause):
        read(text, **options)
