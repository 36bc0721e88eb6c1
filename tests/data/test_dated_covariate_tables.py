"""A covariate table's dates find their occasions, however they are written."""

import pytest

from esurge_py.base.errors import InputError
from esurge_py.data.covariate_table import read_covariate_table
from tests.helpers import write

DAYS, MONTHS, YEARS = ("2020-01-02", "2020-02-02", "2020-03-02"), ("2020-01", "2020-02", "2020-03"), ("2011", "2012")


def read(rows, occasions):
    return read_covariate_table(write("c.csv", "\n".join(rows.split())), occasions)


@pytest.mark.parametrize(
    ("rows", "occasions", "rain"),
    [
        ("02/03/2020,2 02/01/2020,1 02/02/2020,5", DAYS, (1, 5, 2)),
        ("3/2/2020,2 1/2/2020,1 2/2/2020,5", DAYS, (1, 5, 2)),
        ("Mar2020,2 Jan2020,1 Dec2019,9", MONTHS, (1, None, 2)),
        ("01/01/2020,1 01/02/2020,5 01/03/2020,2", MONTHS, (1, 5, 2)),
        ("2012-06-01,5 2011-06-01,1", YEARS, (1, 5)),
        ("mean,3 2011,1 2012,5", YEARS, (1, 5)),
    ],
)
def test_each_occasion_has_the_value_of_its_own_row(rows, occasions, rain):
    assert read(f"date,rain {rows}", occasions) == {"rain": rain}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("date,rain 2011-06-01,1 2011-07-01,2", "line 3: the occasion '2011' has a second row"),
        ('year,rain 2011,"1,200" 2012,5', "line 2: '1,200' may be thousands"),
        ("year,rain,rain 2011,1,1 2012,5,1", "two columns are called 'rain'"),
    ],
)
def test_a_value_that_is_in_doubt_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        read(rows, YEARS)


def test_dates_that_name_the_occasions_in_both_orders_are_refused():
    rows = [f"{month:02}/{day:02}/2020,{100 * month + day}" for month in range(5, 9) for day in range(1, 11)]
    with pytest.raises(InputError, match="line 2: these dates name the occasions both"):
        read_covariate_table(write("c.csv", "\n".join(["date,rain", *rows])), [f"2020-0{m}-06" for m in range(5, 9)])
