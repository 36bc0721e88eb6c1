"""Occasions that are headed by dates: their order and their spacing."""

import re
from datetime import date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from esurge_py.base.errors import InputError
from tests.data.simulated import HISTORIES, flags, read, table, texts
from tests.data.test_formats import workbook
from tests.helpers import run_json, write

FORMS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "X%Y.%m.%d", "d_%Y_%m_%d", "%Y-%m-%d 00:00:00"),
    *("%d/%m/%Y", "%d.%m.%Y", "X%d.%m.%Y", "%d-%m-%Y", "%m/%d/%Y", "%m/%d/%y"),
    *("%d-%b-%Y", "%d %B %Y", "%d%b%Y", "%b %d %Y", "X%d.%b.%y"),
]
MONTH_FORMS = ["%b%Y", "%B %Y", "%b.%Y", "%Y-%m", "%m/%Y", "%Y %b"]
WEEKLY = [date(2020, 12, 18) + timedelta(7 * k) for k in range(4)]
MONTHLY = [date(2020, 11, 1), date(2020, 12, 1), date(2021, 1, 1), date(2021, 2, 1)]


def wide(headings, order=range(4), separator=","):
    return table([[headings[k] for k in order], *([history[k] for k in order] for history in HISTORIES)], separator)


def advised(data):
    return [found for note in data.notes for found in re.findall('--intervals "(.*?)"', note.text)]


@pytest.mark.parametrize(("days", "form"), [*((WEEKLY, f) for f in FORMS), *((MONTHLY, f) for f in MONTH_FORMS)])
def test_dates_in_any_order_give_the_histories_in_order_of_time(days, form):
    headings = [day.strftime(form) for day in days]
    for order in (range(4), sorted(range(4), key=headings.__getitem__), (3, 2, 1, 0)):
        data = read(wide(headings, order))
        assert (texts(data), flags(data)) == (HISTORIES, [])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("separator", ",;\t")
def test_uneven_dates_give_the_intervals_to_type(form, separator):
    headings = [date(2020, 5, day).strftime(form) for day in (21, 22, 23, 28)]
    data = read(wide(headings, separator=separator))
    assert (texts(data), flags(data), advised(data)) == (HISTORIES, ["uneven intervals"], ["1 1 5"])


def test_date_cells_of_a_workbook():
    days = [datetime(2020, 5, day) for day in (8, 1, 2, 3)]
    data = read(workbook([days, *([int(history[k]) for k in (3, 0, 1, 2)] for history in HISTORIES)]))
    assert (texts(data), advised(data)) == (HISTORIES, ["1 1 5"])


@pytest.mark.parametrize(
    ("headings", "intervals"),
    [
        ("2017-05-03 2018-05-20 2020-04-28 2021-05-11", ["1 2 1"]),
        ("Jan2021 Feb2021 Mar2021 Jul2021", ["1 1 4"]),
        ("Nov-20 Dec-20 Jan-21 Apr-21", ["1 1 3"]),
        ("17-Dec 24-Dec 31-Dec 21-Jan", ["1 1 3"]),
        ("2001-02 2002-03 2004-05 2005-06", ["1 2 1"]),
        ("43952 43953 43954 43959", ["1 1 5"]),
        ("01.05.2020 02.05.2020 03.05.2020 08.05.2020", ["1 1 5", "1 1 5"]),
        ("H:2001 H:2002 H:2003 H:2006", ["1 1 3"]),
        ("2001-02 2002-03 2003-04 2004-05", []),
        ("2020_1 2020_2 2021_1 2021_2", []),
        ("03/05/2018 07/05/2019 02/05/2020 11/05/2021", []),
    ],
)
def test_intervals_come_in_the_unit_of_the_study(headings, intervals):
    data = read(wide(headings.split()))
    assert (texts(data), advised(data)) == (HISTORIES, intervals)


@given(st.sampled_from([30.44, 91.3, 365.25]), st.lists(st.integers(-3, 3), min_size=4, max_size=4))
def test_dates_that_wander_by_a_few_days_are_even(period, slips):
    days = [date(2015, 3, 15) + timedelta(round(k * period) + slip) for k, slip in enumerate(slips)]
    assert flags(read(wide(days))) == []


@pytest.mark.parametrize(
    ("headings", "message"),
    [
        ("01/06/2020 02/05/2020 03/04/2020 04/07/2020", "can be read day first or month first"),
        ("03/04/2020 01/06/2020 04/07/2020 02/05/2020", "can be read day first or month first"),
        ("1-Jun 15-Jun 24-May 31-May", "'24-May' stands after '15-Jun'"),
        ("15/01/2020 31/02/2020 15/03/2020 15/04/2020", "not all real dates of one form"),
        ("det991 det992 det001 det002", "'det001' stands after 'det992'"),
    ],
)
def test_a_doubtful_order_is_asked_about(headings, message):
    with pytest.raises(InputError, match=f"line 1: .*{message}.*--dismiss occasion-order"):
        read(wide(headings.split()))
    assert texts(read(wide(headings.split()), dismiss="occasion-order")) == HISTORIES


@pytest.mark.parametrize("more", [(), ("--lead-in",)])
def test_the_advised_intervals_settle_the_flag(more):
    def uneven(*flags):
        return "uneven intervals" in str(run_json("fit", "d.csv", *more, *flags, "--no-save", "--starts", 1)["health"])

    write("d.csv", wide(["2020-05-01", "2020-05-02", "2020-05-03", "2020-05-08"]))
    (intervals,) = re.findall('--intervals "(.*?)"', " ".join(run_json("inspect", "d.csv", *more)["notes"]))
    assert uneven()
    assert not uneven("--intervals", intervals)
