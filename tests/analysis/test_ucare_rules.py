"""U-CARE's rules, one by one, on small invented tables. Each expected answer follows from the arithmetic beside it.

E is an expected count: row total x column total / grand total. Rows and columns count from 1.
"""

from itertools import product
from math import comb, sqrt
from statistics import NormalDist

import numpy as np
import pytest

from esurge_py.analysis.ucare.contingency import Outcome, independence, mixture, pool_ends, pool_lowest, pool_mixtures
from esurge_py.analysis.ucare.totals import run_tests
from tests.helpers import find, histories


def table(text):
    return np.array([row.split() for row in text.split("/")], float)


def two_by_two(a, b, c, d):
    """Pearson's statistic, without a continuity correction."""
    return (a + b + c + d) * (a * d - b * c) ** 2 / ((a + b) * (c + d) * (a + c) * (b + d))


def quantile(p):
    """The chi-square on 1 df whose upper tail is p."""
    return NormalDist().inv_cdf(p / 2) ** 2


ONE_TABLE = {
    "Pearson": ("30 10 / 20 40", two_by_two(30, 10, 20, 40), 1),
    # Every E is 4 x 4 / 8 = 2.
    "an E of exactly 2 is enough": ("3 1 / 1 3", 4 * 1**2 / 2, 1),
    # Every E is 10, and four cells are 5 away from it.
    "three columns": ("15 10 5 / 5 10 15", 4 * 5**2 / 10, 2),
    "empty rows and columns do not count": ("3 0 1 / 0 0 0 / 1 0 3", 2, 1),
    "one row is no test": ("3 4 / 0 0", 0, 0),
    # E = 1.5. The first cell is 0, 1, 2 or 3 in 1, 9, 9 and 1 ways of 20, and both tails count.
    "Fisher": ("3 0 / 0 3", quantile(2 / 20), 1),
    # E = 0.9. The first cell is 0, 1, 2 or 3 in 35, 63, 21 and 1 ways of 120; the last two are no likelier than ours.
    "Fisher does not double a tail": ("2 1 / 1 6", quantile((21 + 1) / 120), 1),
    "Fisher at the likeliest table": ("1 2 / 2 5", 0, 1),
    # No other table is as unlikely, and 1 - p rounds to 1.
    "Fisher with a tiny p": ("12 0 / 0 400", quantile(1 / comb(412, 12)), 1),
}


@pytest.mark.parametrize("rule", ONE_TABLE)
def test_one_table(rule):
    counts, statistic, df = ONE_TABLE[rule]
    assert independence(table(counts)) == Outcome(pytest.approx(statistic), df)


ENDS = {
    # The lowest E is 10 x 4 / 20 = 2.
    "enough already": ("2 3 5 / 2 7 1", "2 3 5 / 2 7 1"),
    # Column totals 10 12 8 2 become 10 12 10. The first is not smaller than the last, so the table is not turned.
    "the last two merge": ("6 4 4 1 / 4 8 4 1", "6 4 5 / 4 8 5"),
    # 2 14 14 16 become 2 14 30, are turned to 30 14 2, and become 30 16.
    "even if the low cell is first": ("1 8 9 6 / 1 6 5 10", "15 9 / 15 7"),
    # 10 0 10 10 become 10 0 20, are turned to 20 0 10, and become 20 10.
    "an empty column is not dropped first": ("6 0 4 5 / 4 0 6 5", "9 6 / 11 4"),
    "two columns stay, however sparse": ("9 1 / 8 0", "9 1 / 8 0"),
}


@pytest.mark.parametrize("rule", ENDS)
def test_pooling_the_ends(rule):
    before, after = map(table, ENDS[rule])
    assert pool_ends(before).tolist() == after.tolist()


LOWEST = {
    "enough already": ("2 3 5 / 2 7 1", "2 3 5 / 2 7 1"),
    # Column totals 2 16 8 18: the first takes in the third.
    "the partner is the smallest, adjacent or not": ("1 9 5 8 / 1 7 3 10", "6 9 8 / 4 7 10"),
    # 2 10 10: the first takes in the second.
    "the first of equal partners": ("1 6 4 / 1 4 6", "7 4 / 5 6"),
    # 2 18 2 4: the first takes in the third, and not the third the first.
    "the left-most of equal cells": ("1 9 1 2 / 1 9 1 2", "2 9 2 / 2 9 2"),
    "the top-most of equal cells": ("1 1 / 9 9 / 1 1 / 2 2", "2 2 / 9 9 / 2 2"),
    # 21 31 10: the third takes in the first. E is still 3 x 31 / 62 = 1.5, but 2 by 2 is the end.
    "two rows are never merged": ("1 1 1 / 20 30 9", "1 2 / 30 29"),
    "two columns are never merged": ("1 20 / 1 30 / 1 9", "1 30 / 2 29"),
    # From here on the lowest E is the first cell's. Its row's mean is 20 / 3, and its column's 1.
    "a sparser column is merged": ("1 10 9 / 1 12 11 / 1 8 14", "11 9 / 13 11 / 9 14"),
    "a sparser row is merged": ("1 1 1 / 10 12 8 / 9 11 14", "11 13 9 / 9 11 14"),
    # Both means are 5 / 3.
    "with equal means, the row": ("1 2 2 / 2 20 5 / 2 10 20", "3 22 7 / 2 10 20"),
    # The row has the greater total, 6 against 5, but the smaller mean, 6 / 4 against 5 / 3.
    "means decide, not totals": ("1 2 2 1 / 2 9 8 7 / 2 12 9 9", "3 11 10 8 / 2 12 9 9"),
}


@pytest.mark.parametrize("rule", LOWEST)
def test_pooling_the_lowest_cell(rule):
    before, after = map(table, LOWEST[rule])
    assert pool_lowest(before).tolist() == after.tolist()


# With two states the last two rows are the bases, and 3 by 3 is the least.
MIXTURES = {
    # Every E is 8 x 8 / 32 = 2.
    "enough already": ("2 2 2 2 / 2 2 2 2 / 3 1 2 2 / 1 3 2 2", "2 2 2 2 / 2 2 2 2 / 3 1 2 2 / 1 3 2 2"),
    # Column totals 32 30 33 28: the last takes in the second. Row 3 stays low, but the mixtures' E is now over 10.
    "a low basis merges its column": (
        "10 10 10 9 / 12 8 10 9 / 1 1 1 1 / 9 11 12 9",
        "10 10 19 / 12 10 17 / 1 1 2 / 9 12 20",
    ),
    # Row 1 has a mean of 1 against its column's 6. It takes in row 2 (39), although row 3 (20) is smaller.
    "a mixture's partner is a mixture": (
        "1 1 1 1 / 12 8 10 9 / 5 4 6 5 / 9 11 12 9",
        "13 9 11 10 / 5 4 6 5 / 9 11 12 9",
    ),
    # Row 1 has a mean of 5 against column 4's 1. Column totals 36 37 39 4: the last takes in the first.
    "a sparser column is merged": (
        "5 6 8 1 / 12 8 10 1 / 10 12 9 1 / 9 11 12 1",
        "6 8 6 / 8 10 13 / 12 9 11 / 11 12 10",
    ),
    # Row 1 and column 1 both have a mean of 2.
    "with equal means, the row": ("2 2 2 2 / 2 7 7 6 / 2 9 10 9 / 2 10 9 9", "4 9 9 8 / 2 9 10 9 / 2 10 9 9"),
    # Rows 1 and 2 merge. They are still sparse, so of 20 24 22 15 the last column takes in the first.
    "columns, once the rows are at their least": (
        "1 0 0 0 / 0 1 1 0 / 10 12 9 8 / 9 11 12 7",
        "1 1 1 / 12 9 18 / 11 12 16",
    ),
    "rows, once the columns are at their least": ("5 6 1 / 12 8 1 / 10 12 1 / 9 11 1", "17 14 2 / 10 12 1 / 9 11 1"),
    # The lowest E is in row 3, which cannot be helped. Next comes row 1's, 4 x 21 / 69.
    "a low mixture beside a lower basis": ("2 1 1 / 12 8 10 / 1 1 1 / 9 11 12", "14 9 11 / 1 1 1 / 9 11 12"),
}


@pytest.mark.parametrize("rule", MIXTURES)
def test_pooling_mixtures(rule):
    before, after = map(table, MIXTURES[rule])
    assert pool_mixtures(before, 2).tolist() == after.tolist()


MIXTURE_TESTS = {
    # Row 1 is half of each basis; row 2 is three quarters of the first and a quarter of the second. df = 2 x (4 - 2).
    "true mixtures": ("24 16 12 12 / 32 12 10 10 / 40 8 8 8 / 8 24 16 16", 0, 4),
    # The weights are equal, and column 3 is fitted as 40 / 3 in each row: off by 20 / 3, 10 / 3 and 10 / 3.
    # Columns 1 and 2 together, fitted as 110 / 3, are off by as much.
    "a column that no weights explain": ("15 15 20 / 40 0 10 / 0 40 10", (400 + 100 + 100) / 9 * (3 / 40 + 3 / 110), 1),
    # Row 1 lies beyond the first basis, so the second has weight 0, and rows 1 and 2 are both fitted as 25 6 9.
    "no weight is negative": ("30 2 8 / 20 10 10 / 5 30 5", 2 * (5**2 / 25 + 4**2 / 6 + 1**2 / 9), 1),
    "an empty mixture is dropped": ("0 0 0 / 30 2 8 / 20 10 10 / 5 30 5", 2 * (5**2 / 25 + 4**2 / 6 + 1**2 / 9), 1),
    # Rows 1 and 2 are fitted as 0.999, 0 and 0.001 of their totals. The lone animal's E, 0.005, is under 0.01.
    "a tiny E is left out": ("4 0 1 / 995 0 0 / 0 5000 0", 4 * (4 / 4.995 - 1) + 995 * (995 / 994.005 - 1), 1),
    "an empty basis is no test": ("30 2 8 / 0 0 0 / 5 30 5", 0, 0),
}


@pytest.mark.parametrize("rule", MIXTURE_TESTS)
def test_the_mixture_test(rule):
    counts, statistic, df = MIXTURE_TESTS[rule]
    assert mixture(table(counts), 2) == Outcome(pytest.approx(statistic, abs=1e-5), df)


def test_transience_is_positive_and_an_untestable_occasion_counts_in_the_total():
    # At occasion 2, 30 of 40 old animals are seen again, and 20 of 60 new ones. Nobody is seen at occasion 3.
    tests = run_tests(histories("1101 30; 1100 10; 0101 20; 0100 40;"))
    z = sqrt(two_by_two(30, 10, 20, 40))
    assert [row["signed"] for row in tests.components() if row["test"] == "3.SR"] == pytest.approx([z, 0])
    assert tests.totals()["3.SR"]["signed"] == pytest.approx(z / sqrt(2))


def test_trap_happiness_is_negative():
    # Of 40 missed at occasion 2, 10 are next seen at 3. Of 60 seen at 2, 40 are.
    total = run_tests(histories("1010 10; 1001 30; 1110 40; 1101 20;")).totals()["2.CT"]
    statistic = two_by_two(10, 30, 40, 20)
    assert (total["signed"], total["p"]) == pytest.approx((-sqrt(statistic), 2 * NormalDist().cdf(-sqrt(statistic))))


def test_a_lost_animal_counts_until_its_last_capture():
    # The 99 were not released at occasion 2. The 25 lost at occasion 3 were, and were seen again.
    total = run_tests(histories("111 5; 111 -25; 110 10; 110 -99; 011 20; 010 40;")).totals()["3.SR"]
    assert total["statistic"] == pytest.approx(two_by_two(30, 10, 20, 40))


def test_groups_are_tested_apart_and_added():
    data = histories("111 30 10; 110 10 30; 011 20 30; 010 40 10;", groups=2)
    assert run_tests(data).c_hat() == pytest.approx((two_by_two(30, 10, 20, 40) + two_by_two(10, 30, 30, 10)) / 2)
    assert run_tests(data, pool_groups=True).c_hat() == pytest.approx(two_by_two(40, 40, 50, 50))


def test_3g_sr_counts_one_df_wherever_an_animal_was_seen():
    # At occasion 2, state 1 has no new animals, and state 2 has no animals.
    rows = run_tests(histories("111 30; 210 10;")).components()
    assert [find(rows, test="3G.SR", state=state)["df"] for state in (1, 2)] == [1, 0]


def test_m_ltec_orders_its_columns_by_date_and_then_state():
    # Column totals are 4 40 40 50. The first takes in the second, state 2 at occasion 4, and not the third.
    counts = table("1 12 6 12 / 1 8 14 13 / 1 15 4 10 / 1 5 16 15")
    records = zip(product(("100", "200", "010", "020"), ("10", "20", "01", "02")), counts.flat, strict=True)
    total = run_tests(histories("".join(f"{past}{future} {n:g};" for (past, future), n in records))).totals()["M.LTEC"]
    pooled = mixture(table("13 6 12 / 9 14 13 / 16 4 10 / 6 16 15"), 2)
    assert (total["statistic"], total["df"]) == (pytest.approx(pooled.statistic), 2)


class Animal:
    """A history as seen from one occasion. A state is its code, and 0 is none."""

    def __init__(self, history, count, occasion):
        past, future = history[: occasion - 1], history[occasion:]
        self.now = history[occasion - 1]
        self.previous = next((state for state in reversed(past) if state), 0)
        self.date, self.next = next(((t, state) for t, state in enumerate(future, occasion + 1) if state), (0, 0))
        self.count = 0 if count < 0 and not self.next else abs(count)


def cross(animals, row_of, rows, column_of, columns):
    """Animals that belong to none of the rows, or none of the columns, are left out."""
    columns = list(columns)
    return np.array(
        [[sum(a.count for a in animals if (row_of(a), column_of(a)) == (r, c)) for c in columns] for r in rows], float
    )


def sparse_study(states, seed):
    """Random histories of 6 occasions, one in five a loss, so few that most tables need pooling."""
    random, shape = np.random.default_rng(seed), (25 * states**2, 6)
    events = np.where(random.random(shape) < 0.5, random.integers(1, states + 1, shape), 0)
    study = [(row, int(random.choice([1, 1, 2, 3, -1]))) for row in events.tolist() if any(row)]
    text = "".join(f"{''.join(map(str, history))} {count};\n" for history, count in study)
    ours = {(c.test, c.occasion, c.state): c.outcome for c in run_tests(histories(text)).parts}
    return study, ours


def assert_same(ours, counted):
    assert ours == {key: Outcome(pytest.approx(outcome.statistic), outcome.df) for key, outcome in counted.items()}


NO_YES = (False, True)


@pytest.mark.parametrize("seed", range(3))
def test_single_state_tables_against_counting_each_animal(seed):
    (study, ours), counted = sparse_study(1, seed), {}
    for i in range(2, 6):
        animals = [Animal(history, count, i) for history, count in study]
        seen, known = [a for a in animals if a.now], [a for a in animals if (a.now or a.previous) and a.next]
        tables = {
            "3.SR": cross(seen, lambda a: a.previous, (1, 0), lambda a: a.next, (1, 0)),
            "3.SM": pool_ends(cross(seen, lambda a: a.previous, (1, 0), lambda a: a.date, range(i + 1, 7))),
        }
        if i <= 4:
            tables["2.CT"] = cross(known, lambda a: a.now, (0, 1), lambda a, i=i: a.date > i + 1, NO_YES)
        if i <= 3:
            tables["2.CL"] = pool_ends(cross(known, lambda a: a.now, (0, 1), lambda a: a.date, range(i + 2, 7)))
        counted |= {(test, i, None): independence(counts) for test, counts in tables.items()}
    assert_same(ours, counted)


def outcomes_in_one_state(seen, states, dates):
    """WBWA, 3G.SR and 3G.Sm."""
    memory = cross(seen, lambda a: a.previous, states, lambda a: a.next, states)
    transience = cross(seen, lambda a: a.previous > 0, NO_YES, lambda a: a.next == 0, NO_YES)
    rest = [
        cross(seen, lambda a: a.previous > 0, NO_YES, lambda a: (a.date, a.next), product(dates, states)),
        cross(seen, lambda a: a.previous, states, lambda a: a.next == 0, NO_YES),
    ]
    for state in states:
        rest.append(cross([a for a in seen if a.next == state], lambda a: a.previous, states, lambda a: a.date, dates))
    return {
        "WBWA": independence(pool_lowest(memory)),
        "3G.SR": Outcome(independence(transience).statistic, 1),
        "3G.Sm": sum((independence(pool_lowest(counts)) for counts in rest), Outcome()),
    }


@pytest.mark.parametrize("size", [2, 3])
def test_multistate_tables_against_counting_each_animal(size):
    (study, ours), counted, states = sparse_study(size, seed=1), {}, range(1, size + 1)
    for i in range(2, 6):
        animals = [Animal(history, count, i) for history, count in study]
        for state in states:
            outcomes = outcomes_in_one_state([a for a in animals if a.now == state], states, range(i + 1, 7))
            counted |= {(test, i, state): outcome for test, outcome in outcomes.items()}
        rows = (lambda a: (a.now > 0, a.now or a.previous), list(product(NO_YES, states)))
        tables = {}
        if i <= 4:
            tables["M.ITEC"] = cross(animals, *rows, lambda a, i=i: (a.date > i + 1, a.next), product(NO_YES, states))
        if i <= 3:
            tables["M.LTEC"] = cross(animals, *rows, lambda a: (a.date, a.next), product(range(i + 2, 7), states))
        counted |= {(test, i, None): mixture(pool_mixtures(counts, size), size) for test, counts in tables.items()}
    assert_same(ours, counted)
