"""The page in a real browser."""

import re
from pathlib import Path

import pytest

from esurge_py.base.tables import Hyperlink
from esurge_py.output.html import write_html
from esurge_py.storage.sections import Section
from tests.helpers import EXAMPLE, run
from tests.output.browser import chromium

pytestmark = pytest.mark.draws

NAMES = "[...document.querySelector('tbody').rows].map(row => row.cells[0].textContent).join(' ')"
VISIBLE = "[...document.querySelectorAll('table, pre')].map(part => part.checkVisibility())"


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.fixture
def page(tab):
    # The first two estimates are both shown as 0.50.
    table = {
        "model": [Hyperlink("m10", "models/a #1.html"), "m9", "m2", "m1"],
        "estimate": [0.502, 0.501, None, -12.0],
        "se": [0.2, 0.2, None, 3.0],
    }
    sections = [
        Section("Open", (), {"": table, "More": table}, folded_tables=["More"], verbatim={"LaTeX": "a &  <b>\n c"}),
        Section("Closed", (), {"": table}, folded=True),
    ]
    write_html(Path("page.html"), "Title", [], sections)
    tab.open(Path("page.html"))
    return tab


def test_a_click_sorts_by_the_true_value_with_blanks_last(page):
    orders = []
    for _ in range(3):
        page.click("document.querySelectorAll('th')[1]")
        orders.append(page.value(NAMES))
    assert orders == ["m1 m9 m10 m2", "m10 m9 m1 m2", "m10 m9 m2 m1"]


def test_enter_sorts_names_by_their_numbers(page):
    page.enter("document.querySelector('th button')")
    assert page.value(NAMES) == "m1 m2 m9 m10"
    assert page.value("document.querySelector('th').ariaSort") == "ascending"


def test_folded_parts_open_by_a_click_or_from_the_contents(page):
    assert page.value(VISIBLE) == [True, False, False, False]
    page.click("document.querySelector('summary')")
    page.click("document.querySelectorAll('nav a')[1]")
    assert page.value(VISIBLE) == [True, True, False, True]


def test_everything_unfolds_for_print_and_folds_again(page):
    page.value(f"addEventListener('beforeprint', () => window.printed = {VISIBLE})")
    page.send("Page.printToPDF")
    assert (page.value("printed"), page.value(VISIBLE)) == ([True] * 4, [True, False, False, False])


def test_links_and_verbatim_text_survive(page):
    assert page.value("document.querySelector('td a').getAttribute('href')") == "models/a%20%231.html"
    assert page.value("document.querySelector('pre').textContent") == "a &  <b>\n c"


def test_a_link_must_be_relative():
    with pytest.raises(ValueError, match="relative"):
        Hyperlink("text", "javascript:alert(1)")


def test_the_page_of_a_fit_is_whole_offline_and_fits_a_phone(tab):
    sentences = ("--transition", "g+t", "--transition", "f.a(1,2:9)")
    run("fit", EXAMPLE, *sentences, "--name", "<script>alert(1)</script>", "--out", "out", "--report")
    (page,) = Path("out").glob("*.html")
    assert not re.search(r'(src|href)="(?!data:|#)|<script>alert', page.read_text(encoding="utf-8"))
    for width in (1000, 360):
        tab.open(page, width)
        drawn = tab.value("[...document.images].map(image => image.naturalWidth > 100)")
        assert len(drawn) >= 4
        assert all(drawn)
        assert tab.value("performance.getEntriesByType('resource').length") == 0
        assert tab.value("document.querySelector('h2').textContent") == "Estimates"
        tab.value("document.querySelectorAll('details').forEach(part => part.open = true)")
        assert tab.value("document.documentElement.scrollWidth") <= width
