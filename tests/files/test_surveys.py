import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simstudy as ss
from tests.files.written import read
from tests.shared import shared_file, table

CLEAN = "x,y,count\n0,0,1.5\n1000,0,20\n0,2.25,1300.75\n"
POINTS, VALUES = [[0, 0], [1000, 0], [0, 2.25]], [1.5, 20, 1300.75]


SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "code page": ("Käfer à 20 °C\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas between spaces": CLEAN.replace(",", " ").replace(".", ","),
    "thousands": "x;y;count\n0;0;1,5\n1.000;0;20\n0;2,25;1\u00a0300,75\n",
    "quoted thousands": 'x,y,count\n0,0,1.5\n"1,000",0,20\n0,2.25,"1,300.75"\n',
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "titles": "Survey of 12 May\nsites,3,plots,1,1\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "headers": CLEAN.replace("x,y,count", " X , Y ,Count "),
    "units in headers": CLEAN.replace("x,y,count", "x (m),y (m),count [per trap]"),
    "comments": "# made by hand\n# x y count\n0 0 1.5\n# a note\n1e3   0 20\n0\t2.25 1300.75",
    "a header above notes": "x y count\n# 3 plots, 2 days\n" + CLEAN[10:].replace(",", "\t"),
    "numbers for names": "x (m),y (m),count,1996,<2mm\n" + CLEAN[10:].replace("\n", ",1,2\n"),
    "a comment with numbers": "x y count\n# 12 plots in 2021\n" + CLEAN[10:].replace(",", " "),
    "numpy.savetxt": "# x, y, count\n0 0 1.5\n1000 0 20\n0 2.25 1300.75\n",
    "spaces above commas": CLEAN.replace("x,y,count", "# x y count"),
    "spaces above tabs": CLEAN.replace(",", "\t").replace("x\ty\tcount", "x (m) y (m) count"),
    "a lone quotation mark": 'at\tx\ty\tcount\n"Pond\t0\t0\t1.5\nb\t1000\t0\t20\n'
    "c\t0\t2.25\t1300.75\n",
    "a last lone quotation mark": "at\tx\ty\tcount\na\t0\t0\t1.5\nb\t1000\t0\t20\n"
    '"c\t0\t2.25\t1300.75\n',
    "a narrow column": "on,x,y,count\n#####,0,0,1.5\n#2,1000,0,20\n#####,0,2.25,1300.75\n",
    "numbered with #": "trap,x,y,count\n# 1,0,0,1.5\n# 2,1000,0,20\n# 3,0,2.25,1300.75\n",
    "write.table": '"x" "y" "count" "a note"\n"1" 0 0 1.5 "a b"\n'
    '"2" 1000 0 20 NA\n"3" 0 2.25 1300.75 ""\n',
    "write.csv": '"","x","y","count"\n"1",0,0,1.5\n"2",1000,0,20\n"3",0,2.25,1300.75\n',
    "gslib": "A title\n4\nX\nY\nother\ncount  per trap\n"
    "0 0 NA 1.5\n1000 0 2 20\n0 2.25 2 1.30075D3\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_the_clean_one(form):
    survey = read(SAVED[form], x="x", y="y", value="count")
    assert (survey.coordinates.tolist(), survey.values.tolist()) == (POINTS, VALUES)


@pytest.mark.parametrize("separator", [",", " "])
def test_a_row_that_is_commented_out_is_counted(separator):
    text = "x,y,z\n0,0,1\n# 1,0,2\n# a note\n2,0,3\n".replace(",", separator)
    with pytest.warns(ss.DoubtfulResultWarning, match="dropped 1 row .* line 3"):
        survey = read(text)
    assert (survey.values.tolist(), survey.dropped) == ([1, 3], 1)


def test_a_header_with_another_separator_is_not_lost_in_silence():
    rows = "60.5\t10.5\t1\n61.5\t-70\t2\n"
    assert read("lat lon rain\n" + rows).coordinates.tolist() == [[10.5, 60.5], [-70, 61.5]]
    with pytest.warns(ss.DoubtfulResultWarning, match="line 1 was taken for a title"):
        read("Breite Länge Regen\n" + rows)


def test_customary_names_are_found_unasked():
    assert read(CLEAN.replace("x,y", "Easting,Northing")).values.tolist() == VALUES


def test_rs_row_numbers_are_not_taken_for_x():
    survey = read("X,easting,northing,z\n1,10,20,3\n2,11,25,4\n", value="z")
    assert survey.coordinates.tolist() == [[10, 20], [11, 25]]


@pytest.mark.filterwarnings("ignore:dropped")
def test_a_code_that_is_also_a_coordinate_drops_only_values():
    assert read("x,y,z\n-1,0,5\n0,-1,6\n1,1,-1\n", missing=-1).values.tolist() == [5, 6]


@pytest.mark.filterwarnings("ignore:dropped")
def test_awkward_grids():
    uneven = read(",1,2,4\n1,3,1,4\n2,5,9,2\n3,6,5,3\n", layout="grid")
    assert (len(uneven), set(uneven.coordinates[:, 0])) == (9, {1, 2, 4})
    assert len(read("NA NA 3 NA\n1 5 9 2\n7 6 5 3\n4 4 1 0\n", layout="grid")) == 13
    with pytest.warns(ss.DoubtfulResultWarning, match="line 3 is empty"):
        read("3,1,4\n7,9,2\n,,\n6,5,3\n", layout="grid")


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Counts")
    for row in (["Beetles"], [], ["x", "y", "count", "date"]):
        sheet.append(row)
    for point, value in zip(POINTS, [1.234, "20,5", 7], strict=True):
        sheet.append([*point, value, datetime.date(2024, 5, 3)])
    book.save("survey.xlsx")
    survey = ss.read_survey("survey.xlsx", value="count", by="date")
    assert (survey.values.tolist(), survey.groups[0]) == ([1.234, 20.5, 7], "2024-05-03")
    book.copy_worksheet(sheet)
    book.save("survey.xlsx")
    with pytest.raises(ss.InputError, match="sheet="):
        ss.read_survey("survey.xlsx", value="count")


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "NaN", ".", "-", "#N/A", "null"])
def test_missing_values_are_dropped_and_counted_but_not_in_unused_columns(spelling):
    with pytest.warns(ss.DoubtfulResultWarning, match="dropped 1 row"):
        survey = read(f"x,y,z,other\n0,0,1,{spelling}\n1,0,{spelling},2\n2,0,3,4\n", value="z")
    assert (survey.values.tolist(), survey.dropped) == ([1, 3], 1)


def test_a_no_data_code():
    gslib = "t\n3\nx\ny\nz\n" + "".join(f"{x} 0 {z}\n" for x, z in enumerate([1, 3, -999, 2, 6]))
    with pytest.warns(ss.DoubtfulResultWarning, match="missing=-999"):
        assert len(read(gslib)) == 5
    with pytest.warns(ss.DoubtfulResultWarning, match="dropped 1 row"):
        sample = ss.estimate_variogram(read(gslib, missing=-999), width=1, cutoff=1)
    assert (sample.pairs.item(), sample.semivariance.item()) == (2, 5)


def test_parks_layout():
    text = "".join(f"{x}\t{y}\t{x + y}\t{10 * x}\n" for x in range(3) for y in range(3))
    survey = read(text)
    assert survey.groups.tolist() == [1] * 9 + [2] * 9
    assert survey.values[9:].tolist() == (10 * survey.coordinates[9:, 0]).tolist()
    assert read(text, value="V4").values.tolist() == survey.values[9:].tolist()


@pytest.mark.parametrize(
    "text",
    [
        "Table 2\n5 1 9 4\n7 - 2 0\n3 8 6 6\n",
        "   0 1 2 3\n2  5 1 9 4\n1  7 - 2 0\n0  3 8 6 6\n",
        ",0,1,2,3\n2,5,1,9,4\n1,7,,2,0\n0,3,8,6,6\n",
        ",,0,1,2,3\n,2,5,1,9,4\n,1,7,,2,0\n,0,3,8,6,6\n",
        "row,A,B,C,D\nc,5,1,9,4\nb,7,NA,2,0\na,3,8,6,6\n",
    ],
)
def test_a_grid_as_printed(text):
    with pytest.warns(ss.DoubtfulResultWarning, match="dropped 1 row"):
        survey = read(text, layout="grid", spacing=40)
    at = dict(zip(map(tuple, survey.coordinates), survey.values, strict=True))
    assert (len(at), at[0, 80], at[120, 80], at[0, 0], at[80, 40]) == (11, 5, 4, 3, 2)


@pytest.mark.parametrize(
    ("dates", "options"),
    [
        (["2024-02-13", "2024-10-01"], {}), (["13/2/2024", "1/10/2024"], {}),
        (["2/13/24", "10/1/24"], {}), (["13.02.2024", "01.10.2024"], {}),
        (["13 Feb 2024", "October 1 2024"], {}), (["45335", "45566"], {}),
        (["2024/02/13 00:00", "1/10/2024"], {"date_order": "dmy"}),
    ],
)  # fmt: skip
def test_spellings_of_dates(dates, options):
    survey = read(
        "x,y,n,date\n" + "".join(f"0,0,1,{date}\n" for date in dates), by="date", **options
    )
    assert survey.groups.tolist() == ["2024-02-13", "2024-10-01"]


def test_covariates_and_a_filter():
    survey = read(
        "x,y,z,depth,year\n0,0,1,5,1990\n1,0,2,6,1991\n2,0,3,7,1990\n",
        covariates="depth",
        where={"year": 1990},
    )
    assert (survey.values.tolist(), survey.covariates["depth"].tolist()) == ([1, 3], [5, 7])


def test_degrees_are_never_planar_in_silence():
    rows = "10.5,60.1,1\n11.5,60.1,2\n"
    assert read("Longitude,Latitude,n\n" + rows).geographic
    assert read("GPS_Lon,LatDD,n\n" + rows, x="gps_lon", y="latdd").geographic
    with pytest.warns(ss.DoubtfulResultWarning, match="look like degrees"):
        assert not read("x,y,n\n" + rows).geographic
    assert not read("lon,lat,n\n" + rows, geographic=False).geographic


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "empty"),
        ("x,y,z\n", {}, "no rows"),
        (CLEAN, {"value": "cuont"}, "did you mean 'count'"),
        ("x,y (m),Y,z\n0,0,1990,2\n", {"value": "z"}, "x= and y="),
        ("x,y,a,b\n0,0,1,2\n", {}, "value= among: a, b"),
        ("x,y,z,Z\n0,0,1,2\n", {"value": "z "}, "several columns"),
        (CLEAN + "1,1,about 5\n", {}, "line 5, column 'count': 'about 5'"),
        (CLEAN + "1,1,inf\n", {}, "line 5"),
        (CLEAN + "1,1\n", {}, "line 5 has 2 cells"),
        (CLEAN + "1,1,2,5\n", {}, "line 5 has 4 cells"),
        ("x,y,z\n0,0,1,5\n1,0,2,5\n", {}, "the header names 3"),
        ('x,y,z,n\n0,0,1,"a\n1,0,2,b\n2,0,3,c\n', {"value": "z"}, "quotation mark"),
        ("x;y;z\n0;0;1,234\n1;0;5\n", {}, "decimal="),
        ("x;y;z\n0;0;1.234\n1;0;5\n", {}, "decimal="),
        ("x;y;z\n0;0;1,5\n1;0;2.5\n", {}, "does not mark its decimals"),
        ("x,y,z,d\n0,0,1,01/02/2024\n", {"by": "d"}, "date_order="),
        ("x,y,z,d\n0,0,1,2024-02-30\n", {"by": "d"}, "not a date"),
        ("5 1 9 4\n7 0 2 0\n3 8 6 6\n", {}, "layout=park .* layout=grid"),
        ("long,lat,z\n1,1,2\n2,1,3\n", {}, "geographic=false"),
        ("lon,lat,z\n1.5,1,2\n2,1,3\n", {"x": "lat", "y": "lon"}, "swap"),
        ("x,y,жуки\n0,0,1\n".encode("cp1251"), {"value": "жуки"}, "encoding="),
        (b"PK\x03\x04 damaged", {}, "not a readable"),
        (b"\x89PNG\r\n" + bytes(range(20)) * 9, {}, "not a text file"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(content, options, cause):
    with pytest.raises(ss.InputError, match=cause):
        read(content, **options)


def test_a_huge_file_is_refused_unread():
    with Path("huge.csv").open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(ss.InputError, match="limit is 100 MB"):
        ss.read_survey("huge.csv")


@pytest.mark.parametrize(
    ("name", "x", "y", "value"),
    [("meuse", "x", "y", "zinc"), ("galicia_lead", "x", "y", "lead"), ("s100", "x", "y", "z"),
     ("walker_sample", "X", "Y", "V"), ("bbs_mourning_dove_pa", "lon", "lat", "count")],
)  # fmt: skip
def test_real_files_read_as_pandas_reads_them(name, x, y, value):
    survey = ss.read_survey(shared_file(f"data/{name}.csv"), x=x, y=y, value=value)
    assert np.c_[survey.coordinates, survey.values] == pytest.approx(
        table(name)[[x, y, value]].to_numpy(), rel=1e-14
    )


PIECES = ["x", "y", "z", "lon", "1", "2", "3", "1,5", "1.234", "-", "NA", '"', ",", ";", "\t",
          " ", "\n", "\r", "#", "1e999", "1/2/2024", "é", "\0", "sep=",
          "1,2,3\n", "x,y,z\n", "4 5 6\n", "t\n3\nx\ny\nz\n",
          "<1", "ND", "4°5'", "ncols 2\nnrows 1\n", "t\n1 2 1 1\nz\n"]  # fmt: skip
OPTIONS = [
    {},
    {"layout": "grid"},
    {"layout": "park"},
    {"by": "z", "value": "x"},
    {"where": {"z": 3}},
    {"separator": ";"},
    {"censored": "half"},
]


@pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")
@settings(max_examples=1500)
@given(
    st.lists(st.sampled_from(PIECES), max_size=25).map("".join) | st.binary(max_size=30),
    st.sampled_from(OPTIONS),
)
def test_any_file_gives_a_survey_or_an_input_error(content, options):
    try:
        assert np.isfinite(read(content, **options).values).all()
    except ss.InputError as error:
        assert "survey.csv" in str(error)
