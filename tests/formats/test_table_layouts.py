"""Data are never dropped or turned in silence."""

import random
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import smokelib as sl

pytestmark = pytest.mark.filterwarnings("error")
nan = np.nan


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "data.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return sl.read_table(tmp_path / "data.csv", **options)

    return from_text


def check(series, expected):
    assert series.to_dict() == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    "text",
    [
        "survey,year,n / Wave A,2000,2150 / Wave B,2005,1900",
        "survey,n,year / Wave A,2150,2000 / Wave B,1900,2005",
        "Title /  / survey,n,survey year / Wave A,2150,2000 / Wave B,1900,2005",
        "survey,year,n / ,,each / Wave A,2000,2150 / Wave B,2005,1900",
        "survey,year,n / Day,2000,2150 / Night,2005,1900",
        "survey,year,n / *Wave A,2000,2150 / Source B,2005,1900",
        "#,year,n / 1,2000,2150 / 2,2005,1900",
        "name,2000,2005 / n,2150,1900 / m,2100,2000",
        "name,Year,Year / ,2000,2005 / n,2150,1900",
        "name,2000,2005,Remarks / n,2150,1900,checked",
        "name,2000,2005,Total / n,2150,1900,4050",
    ],
)
def test_values_that_look_like_years(read, text):
    check(read(text)["n"], {2000: 2150, 2005: 1900})


def test_counts_beside_dates_are_not_years(read):
    assert list(read("date,a,b / 2020-01-01,2000,2150 / 2020-01-02,5,6")["a"]) == [2000, 5]


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("survey,when,n / A,2000,2150 / B,2005,1640", "when"),
        ("survey,a,b / A,2000,2150 / B,30,20", "b"),
        ("step,n,m / 0,2000,1 / 1,2010,2", "step"),
        ("age,2000,2001 / 16,30,28 / 17,31,29", "age"),
    ],
)
def test_a_guess_at_the_time_is_announced_and_can_be_settled(read, text, time):
    with pytest.warns(UserWarning, match="could|time="):
        read(text)
    assert read(text, time=time).index.name == time


@pytest.mark.parametrize("flag", [" d", " bu", " bde", "E", " A", " s", "p", " (e)", "ᴱ", "% u"])
def test_flags_are_dropped_and_their_values_kept(read, flag):
    values = {2014: 31.5, 2017: 29.5}
    check(read(f"year,n / 2014,31.5{flag} / 2017,29.5{flag}")["n"], values)
    across = f"unit,geo\\TIME\t2014 \t2017  / PC,AA\t1 \t2  / PC,BB\t31.5{flag}\t29.5{flag}"
    check(read(across)["PC,BB"], values)


@pytest.mark.parametrize("gap", [": u", ":c", ": bu", ": @C", "F", "not collected", "No data"])
def test_marked_gaps(read, gap):
    check(read(f"day,n / 1,5 / 2,6 / 3,{gap}")["n"], {1: 5, 2: 6, 3: nan})
    check(read(f"name,2000,2001 / a,1,2 / b,{gap},{gap}")["b"], {2000: nan, 2001: nan})


@pytest.mark.parametrize("cell", ["25k", "1.2m", "3 M", "5 bn", "1 feb", "2nd", "1990s", "<5"])
def test_what_is_not_a_flag_is_refused(read, cell):
    with pytest.raises(sl.ModelError, match="line 3: .* is not a number"):
        read(f"year,n / 2000,1 / 2001,{cell} / 2002,3")


@pytest.mark.parametrize("cell", ["[12.5]", "12.5B", "12.5 (million)"])
def test_a_doubtful_number_is_announced(read, cell):
    with pytest.warns(UserWarning, match="line 3: .* was read as 12.5"):
        check(read(f"year,n / 2000,1 / 2001,{cell}")["n"], {2000: 1, 2001: 12.5})


def test_labels_that_look_like_flags_stay_text(read):
    frame = read("year,class,sex,n / 2000,1A,F,5 / 2001,2B,F,6")
    assert (list(frame["class"]), list(frame["sex"])) == (["1A", "2B"], ["F", "F"])
    check(read("t,x / 0,5 / 1,6")["x"], {0: 5, 1: 6})
    with pytest.raises(sl.ModelError, match="'30 s' is not a time"):
        read("time,n / 30 s,1 / 2 d,2")


@pytest.mark.parametrize(
    ("span", "first", "last"),
    [
        ("2001-03", 2001, 2003),
        ("1999/00", 1999, 2000),
        ("2004/5", 2004, 2005),
        ("2001–2004 [note 2]", 2001, 2004),
        ("1998 to 2002", 1998, 2002),
    ],
)
def test_spans_of_years(read, span, first, last):
    for text in (
        f"years,n / {span},1 / 2010-12,2",
        f"survey,n / {span},1 / 2010-12,2",
        f"name,{span},2010-12 / n,1,2",
    ):
        with pytest.raises(sl.ModelError, match="spans='start'"):
            read(text)
        check(read(text, spans="start")["n"], {first: 1, 2010: 2})
        check(read(text, spans="middle")["n"], {(first + last) / 2: 1, 2011: 2})
        check(read(text, spans="end")["n"], {last: 1, 2012: 2})


def test_months_are_not_spans(read):
    with pytest.raises(sl.ModelError, match="'2020-01' is not a time"):
        read("month,a,b / 2020-01,1,2 / 2020-02,3,4", spans="start")
    with pytest.raises(sl.ModelError, match="spans must be one of"):
        read("year,n / 2000,1", spans="first")


@pytest.mark.parametrize("label", ["Total", "TOTAL:", "All years", "Grand total", "Mean 2000-01"])
def test_totals_are_left_out(read, label):
    for text in (
        f"year,n / 2000,1 / 2001,2 / {label},3",
        f"when,n,m / {label},3,3 / 2000,1,1 / 2001,2,2",
        f"who,year,n / a,2000,1 / a,2001,2 / {label},,3",
    ):
        check(read(text)["n"], {2000: 1, 2001: 2})


def test_a_total_at_each_time_is_data(read):
    assert list(read("who,year,n / men,2000,1 / Total,2000,3")["n"]) == [1, 3]
    check(read("who,2000,2001 / men,1,2 / Total,3,4")["Total"], {2000: 3, 2001: 4})
    with pytest.raises(sl.ModelError, match="line 4: '' is not a time"):
        read("who,year,n / men,2000,1 / All,2000,3 / All,,4")


@pytest.mark.parametrize("name", ["Source of income", "*Kenya", "# of smokers", "Note takers"])
def test_series_named_like_footnotes(read, name):
    frame = read(f"who,2000,2001 / a,1,2 / {name},3,4 / Source: a survey,2023")
    assert list(frame) == ["a", name]


def test_series_with_no_values_or_with_codes(read):
    assert list(read("name,code,2000,2001 / a,A,1,2 / b,B,, / Notes follow")) == ["a", "b"]
    with pytest.warns(UserWarning, match="numbers under 'code'"):
        check(read("code,name,2000,2001 / 4,a,1,2 / 8,b,3,4")["b"], {2000: 3, 2001: 4})


@pytest.mark.parametrize(
    "text",
    [
        "day,n / 1,5 / 2,6 / 3,lost in the post",
        "year,n / 2000,5 / 2001,6 / 3,not collected",
        "year,n / 2000,5 / 2001,6 / 2002 7",
        "year,n / 2000,5 / 2001,6 / #2002,7",
        "year,n / 2000,5 / 2001,6 / Source B,7",
        "year,n / 2000,5 / 2001,6 / 2002-04,not run",
        "year,n / 2000,5 / 2001,6 / later,n/a",
        "year,n / 2000,5 /  / Women / 2001,6",
        "year,n / 2000,5 / 2001,6 / new method,see note / 2002,7",
        "who,2000,2001 / n,5,6 / m,7,8 / k,<5,<5",
        "who,2000,2001 / n,5,6 / m,7,8 / k,withheld,withheld",
        "who,2000,2001 / n,5,6 / m,7,8 / Women / k,1,2",
    ],
)
def test_a_row_that_is_left_out_is_named(read, text):
    with pytest.warns(UserWarning, match="left out.*line 4"):
        assert list(read(text)["n"])[:2] == [5, 6]


@pytest.mark.parametrize("header", ["women,2000,2001", "men,2002,2003", " / women,2002,2003"])
def test_a_second_table_across(read, header):
    with pytest.warns(UserWarning, match="another table"):
        assert list(read(f"men,2000,2001 / young,1,2 / {header} / old,3,4")) == ["young"]


@pytest.mark.parametrize("seed", range(40))
def test_a_random_table_comes_back_whole_either_way_up(read, seed):
    rng = random.Random(seed)
    years = sorted(rng.sample(range(1990, 2030), rng.randint(2, 5)))
    truth = pd.DataFrame(
        {name: rng.choices([nan, 7, 25.5, 1900, 2150], k=len(years)) for name in "abc"},
        pd.Index(years, name="year"),
        dtype=float,
    )
    truth.iloc[0, 0] = 2100
    flags, gaps = ["", " d", "E", " bu"], [":", ": u", "..", "not collected"]
    cells = truth.map(lambda v: rng.choice(gaps) if np.isnan(v) else f"{v:g}{rng.choice(flags)}")
    for written in (cells, cells.T, cells.reset_index().rename(lambda i: f"Wave {i}")):
        text = rng.choice(["", "Title\n\n"]) + written.to_csv(sep=rng.choice(",;\t"))
        pd.testing.assert_frame_equal(read(text + "Source: a survey\n")[[*"abc"]], truth)


def test_the_work_grows_only_with_the_size(read):
    def calls(rows):
        text = "day,a,b,c\n" + "".join(f"{i},1.5,2,3\nsee,note {i}\n" for i in range(rows))
        events = []
        before = sys.getprofile()
        with warnings.catch_warnings(action="ignore"):
            sys.setprofile(lambda *_: events.append(None))
            try:
                assert len(read(text)) == rows
            finally:
                sys.setprofile(before)
        return len(events)

    assert calls(1000) < 5 * calls(250)
