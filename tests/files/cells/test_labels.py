import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simstudy as ss
from tests.files.written import read, read_labelled

LABELS = ["1.10", "1.1", "007", "7", "NA", "ND", "none", "Co", "CO", "true", "no", "1e3", "1000",
          "1 North 10", "1-2-10", "m²", "m2", "-", "a, b", "12345678901234567891"]  # fmt: skip


@pytest.mark.filterwarnings("ignore:where kept")
@given(st.lists(st.sampled_from(LABELS), min_size=1, max_size=6))
def test_where_keeps_the_rows_with_that_very_text(labels):
    kept = read_labelled([*labels, ""], where={"plot": labels[0]}).values.tolist()
    assert kept == [row for row, label in enumerate(labels) if label == labels[0]]


@pytest.mark.parametrize(
    "labels",
    [["007", "7"], ["007", "012"], ["1.10", "1.2"], ["1", "1.0"], ["NA", "SA"], ["ND", "SD"],
     ["none", "10"], ["true", "no"], ["1e3", "2e3"], ["1 Marsh 10", "2 Marsh 10"],
     ["40/20/40", "30/35/35"], ["01-02-10", "01-03-10"], ["1.2.10", "1.2.11"],
     ["9007199254740993", "5"], ["1 May 10", "east", "west"]],
)  # fmt: skip
def test_groups_are_text_as_written(labels):
    assert read_labelled(labels, by="plot").groups.tolist() == labels


def test_labels_that_look_alike_stay_apart_with_a_warning():
    with pytest.warns(ss.DoubtfulResultWarning, match="both 'Co' and 'CO'"):
        assert read_labelled(["Co", "CO"], by="plot").groups.tolist() == ["Co", "CO"]
    with pytest.warns(ss.DoubtfulResultWarning, match="and not '1.1'"):
        assert read_labelled(["1.1", "1.10"], where={"plot": "1.10"}).values.tolist() == [1]
    assert len(read_labelled(["Co", "CO", "Zn"], where={"plot": ["Co", "CO"]})) == 2
    with pytest.raises(ss.InputError, match="name one as written"):
        read_labelled(["Co", "CO"], where={"plot": "co"})


def test_the_only_label_like_the_one_asked_for_is_taken():
    for wanted in (1990, 1990.0, "1990", np.int64(1990)):
        assert read_labelled(["1989.0", "1990.0"], where={"plot": wanted}).values.tolist() == [1]
    assert read_labelled(["FALSE", "TRUE"], where={"plot": True}).values.tolist() == [1]
    with pytest.warns(ss.DoubtfulResultWarning, match="took 'Clay'"):
        assert read_labelled(["Sand", "Clay"], where={"plot": "clay"}).values.tolist() == [1]


def test_a_listed_label_that_no_row_has_is_named():
    with pytest.warns(ss.DoubtfulResultWarning, match="'1999'"):
        assert len(read_labelled([1990, 1991], where={"plot": [1990, 1999]})) == 1


def test_plain_numbers_are_numbers_and_have_gaps():
    with pytest.warns(ss.DoubtfulResultWarning, match="dropped 2 rows"):
        assert read_labelled([10, 9, "NA", ""], by="plot").groups.tolist() == [10, 9]
    assert read_labelled(["0.5", "2", "-1"], by="plot").groups.tolist() == [0.5, 2, -1]
    with pytest.warns(ss.DoubtfulResultWarning, match="dropped 1 row"):
        assert read_labelled(["a", "NA"], by="plot", missing="NA").groups.tolist() == ["a"]


def test_a_workbook_has_both_numbers_and_text():
    book = openpyxl.Workbook()
    for row in (["x", "y", "z", "plot"], [0, 0, 1, "007"], [1, 0, 2, 8], [2, 0, 3, 2.5]):
        book.active.append(row)
    book.save("survey.xlsx")
    for label, value in (("007", 1), ("8", 2), ("2.50", 3)):
        assert ss.read_survey("survey.xlsx", where={"plot": label}).values.tolist() == [value]


@pytest.mark.parametrize(
    "wanted",
    ["2024-01-02", "1/2/24", "2 January 2024", datetime.date(2024, 1, 2),
     pd.Timestamp("2024-01-02"), np.datetime64("2024-01-02", "ns")],
    ids=str,
)  # fmt: skip
def test_where_reads_a_date_in_the_order_of_the_file(wanted):
    survey = read_labelled(
        ["02/01/2024", "01/02/2024", "01/13/2024"], where={"plot": wanted}, by="plot"
    )
    assert (survey.values.tolist(), survey.groups.tolist()) == ([1], ["2024-01-02"])


def test_a_date_as_the_file_writes_it_needs_no_order():
    survey = read_labelled(["1/2/10", "2/1/10", "01/02/10"], where={"plot": "1/2/10"})
    assert survey.values.tolist() == [0, 2]


def test_a_label_may_begin_like_a_comment():
    assert read("trap,x,y,z\n1,0,0,5\n# 2,1,0,6\n", by="trap").groups.tolist() == ["1", "# 2"]


def test_rows_that_where_leaves_out_still_show_the_order():
    survey = read("x,y,z,day,k\n0,0,1,1/2/24,a\n0,0,2,13/2/24,b\n", by="day", where={"k": "a"})
    assert survey.groups.tolist() == ["2024-02-01"]


def test_dates_without_separators_need_a_column_named_for_dates():
    labels = ["20240131", "20240201"]
    assert read_labelled(labels, "date", by="date").groups.tolist() == ["2024-01-31", "2024-02-01"]
    assert read_labelled(labels, by="plot").groups.tolist() == [20240131, 20240201]


@pytest.mark.parametrize(
    ("labels", "options", "cause"),
    [
        (["2024-02-13", "2023", "2022"], {"by": "plot"}, "holds dates, but '2023' is not a date"),
        (["2024-02-13", "2024-02-14"], {"where": {"plot": 2024}}, "holds dates: list"),
        (["2024", "2023"], {"where": {"plot": "2024-01-01"}}, "Choices: 2024, 2023"),
        (["13/02/2024", "02/14/2024"], {"by": "plot"}, "day or the month first"),
        (["13/02/2024"], {"where": {"plot": "02/13/2024"}}, "in the order dmy"),
    ],
)
def test_kinds_and_orders_are_not_mixed(labels, options, cause):
    with pytest.raises(ss.InputError, match=cause):
        read_labelled(labels, **options)
