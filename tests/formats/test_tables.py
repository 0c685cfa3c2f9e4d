import contextlib
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import smokelib as sl

EXPECTED = pd.DataFrame(
    {"now": [45.6, 30, 11.2], "never": [37.4, np.nan, 1063.4]},
    pd.Index([1974, 1990, 2022], name="year"),
)
CLEAN = "year,now,never\n1974,45.6,37.4\n1990,30,\n2022,11.2,1063.4\n"
FORMS = {
    "clean": CLEAN,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "stated separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "thousands": 'year,now,never\n1974,45.6,37.4\n1990,30,NA\n2022,11.2,"1,063.4"\n',
    "titles and notes": (
        "Smoking, by year\nUpdated,2023-09-05\n\n year , now [note 1] ,never,\n"
        "2022 [note 11],11.2%,1063.4*,\n"
        ",,,\n1990 (est.),30 %,..,\n1974¹,45.6,37.4,\n\n"
        "Source: a survey, 2023\n1,Weighted from 2000\n"
    ),
    "years across": "Title\n\nname,code,1974,1990,2022,\n"
    'now,A,45.6,30,11.2,\nnever,B,37.4,"",1063.4,\n',
}


@pytest.fixture
def read(tmp_path):
    def from_text(text, saved_as="utf-8", **options):
        (tmp_path / "data.csv").write_bytes(text.encode(saved_as))
        return sl.read_table(tmp_path / "data.csv", **options)

    return from_text


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_every_form_gives_the_same_table(read, form, encoding):
    pd.testing.assert_frame_equal(read(FORMS[form], encoding), EXPECTED)


def test_a_code_page_is_announced_or_named(read):
    with pytest.warns(UserWarning, match="cp1252"):
        assert list(read("year,fumé\n1,2\n", "cp1252")) == ["fumé"]
    assert list(read("year,kuřáci\n1,2\n", "cp1250", encoding="cp1250")) == ["kuřáci"]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Cover"])
    sheet = book.create_sheet("Table")
    rows = [
        ["Smoking"], [], ["kind", "year", "now", "never"], ["a", "2022 [note 1]", "11.2", 1063.4],
        ["a", 1990, 0.3, "[x]"], ["b", 1974, 45.6, 37.4], [], ["Sample sizes"],
        ["what", "year", "now", "never"], ["base", 2022, 5000, 6000],
    ]  # fmt: skip
    for row in rows:
        sheet.append(row)
    sheet["C5"].number_format = "0%"
    book.save(path := tmp_path / "data.xlsx")
    with pytest.warns(UserWarning, match="another table starts at line 9"):
        pd.testing.assert_frame_equal(sl.read_table(path).drop(columns="kind"), EXPECTED)
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(sl.ModelError, match="choose one of 'Table', 'Table Copy'"):
        sl.read_table(path)
    with pytest.raises(sl.ModelError, match="did you mean 'Table'"):
        sl.read_table(path, "Tabel")


def test_counts_that_look_like_years_are_data(read):
    assert read("day,S,I\n1990,2000,2010\n1991,2001,2011\n").shape == (2, 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year;n\n2000;1,234\n2001;2,345\n", "line 2: '1,234' could be"),
        ("year;n\n2000;1,5\n2001;2.5\n", "one decimal mark"),
        ("year,n\n2000,1\n2001,abuot 2\n2002,3\n", "line 3: 'abuot 2' is not a number"),
        ("year,n\n2003,1\n2004/05,2\n", "line 3: '2004/05' is not a time"),
        ("year,n\n2000,1\n2001,2,5\n", "line 3: column 3 has a value but no name"),
        ('year,n\n2000,1\n2001,"2\n2002,3\n', "never closed"),
        ("year,n,n\n2000,1,2\n", "both called 'n'"),
        ("2000,1\n2001,2\n", "no row of column names"),
        ("Financial year,a,b\n2004/05,25,20\n2005/06,24,21\n", "'2004/05' is not a time"),
        ("Reported,a,b\n01/02/2020,5,1\n02/02/2020,3,2\n", "name one of .* with time="),
        ("", "no table"),
        ("PK\x03\x04 broken", "not a readable"),
    ],
)
def test_what_is_unclear_names_the_cause(read, text, cause):
    with pytest.raises(sl.ModelError, match=cause):
        read(text)


def test_naming_the_decimal_mark_settles_it(read):
    assert read("year;n\n2000;1,234\n", decimal=",")["n"].item() == 1.234
    assert read("year;n\n2000;1,234\n", decimal=".")["n"].item() == 1234


PIECES = [*',,,;\n\n\n".% 12x', "year", "2000", "2001", "[a]", "2020-01-01", "NA"]


@settings(max_examples=500)
@given(pieces=st.lists(st.sampled_from(PIECES), min_size=6, max_size=40))
def test_any_text_gives_a_table_or_a_model_error(read, pieces):
    with contextlib.suppress(sl.ModelError), warnings.catch_warnings(action="ignore"):
        assert not read("".join(pieces)).empty


@pytest.mark.parametrize(
    "text",
    [
        "No,Survey,x\n1,2000,29\n2,2001,1000\n",
        "year,x,y\n,per cent,thousands\n2000,29 e,1\n*2001,10³,2\n",
        "Smoking, Great Britain, percent\n\nGroup,2000,2001\nx,29,1000\ny,25,24\n",
    ],
)
def test_layouts_that_could_mislead(read, text):
    assert read(text)["x"].to_dict() == {2000: 29, 2001: 1000}


def test_numbered_columns_and_a_second_table(read):
    assert read("day,1,2\n0,5,6\n1,8,9\n")["2"].to_dict() == {0: 6, 1: 9}
    assert list(read("a,b\n5,1\n3,2\n9,3\n", time="b")["a"]) == [5, 3, 9]
    with pytest.warns(UserWarning, match="another table"):
        assert len(read("year,men\n2000,29\n2001,28\nyear,women\n2002,25\n")) == 2
