"""What Python users read: the reference, and messages that name arguments."""

import inspect

import pytest

import esurge_py as es
from esurge_py.api.arguments import in_python
from tests.helpers import ROOT, write


def test_the_reference_has_every_public_name_and_keyword():
    page = (ROOT / "docs" / "python-reference.md").read_text(encoding="utf-8")
    for name in set(es.__all__) - {"__version__"}:
        assert f":: esurge_py.{name}\n" in page
        if inspect.isfunction(verb := getattr(es, name)):
            _, *keywords = inspect.signature(verb).parameters
            assert [word for word in keywords if f"    {word}: " not in verb.__doc__] == []


def test_a_word_of_the_sentence_is_not_taken_for_a_value():
    assert in_python("where no --pattern says so, give --when too.") == "where no pattern says so, give when too."


def test_both_meanings_of_a_blank_are_offered_as_arguments():
    with pytest.raises(es.InputError, match='recode="blank=unseen", or recode="blank=unobserved"'):
        es.read(write("blank.csv", "1,0,1\n1,,0\n0,1,1\n"))
