import re

import pytest

from esurge_py.base.errors import InputError
from esurge_py.families.registry import TEMPLATES, template
from esurge_py.language.gepat import format_patterns, parse_patterns

CLEAN = format_patterns(template("cjs").patterns)


def cells(patterns):
    return [[[c if c in "-*" else "p" for c in row] for row in step.rows] for _, _, step in patterns.numbered()]


@pytest.mark.parametrize("name", TEMPLATES)
def test_templates_survive_writing_and_reading(name):
    assert cells(parse_patterns(format_patterns(template(name).patterns))) == cells(template(name).patterns)


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_zero_is_a_dash_wherever_it_stands(name):
    patterns = template(name).patterns
    assert cells(parse_patterns(re.sub(r"(?<!\S)-(?!\S)", "0", format_patterns(patterns)))) == cells(patterns)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("s *", "φ ⋆").replace("- *", "−\u00a0∗").replace("* -", "* –"),
        CLEAN.replace("%\n1\n", "%\n"),
        "My model\n\n" + CLEAN.replace("\n", " \n\n"),
        CLEAN.replace(" ", "\t").rstrip(),
        CLEAN.replace("s *", "s;*;;").replace("- *", "-;*;;"),
        CLEAN.split("\n", 2)[2],
        CLEAN.replace("s *", "phi *  # alive"),
        CLEAN.replace("- *", "0 *").replace("* -", "* 0").replace("Survival", "Survival 0"),
    ],
    ids=["typeset", "no step counts", "title", "tabs", "semicolons", "no version", "words and comments", "zeros"],
)
def test_untidy_files_give_the_clean_pattern(text):
    assert cells(parse_patterns(text)) == cells(parse_patterns(CLEAN))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("s *", "s s", "line 10: this row has no '\\*'"),
        ("s *", "* *", "line 10: this row has 2 '\\*'"),
        ("s *", "s * -", "line 10: this row has 3 cells"),
        ("s *", "s 0.5", "line 10: '0.5' is not a cell"),
        ("- *", "0 1", "line 11: '1' is not a cell"),
        ("- *\n", "", "line 9: this step announces 2 rows, but has 1"),
        ("1\n2 2 Surv", "2\n2 2 Surv", "line 8: 2 transition steps are announced"),
        ("1 1 Initial\n*", "1 2 Initial\n* i", "line 5: the last initial step.*needs 1 column but has 2"),
        (
            "1\n2 2 Survival\ns *\n- *",
            "2\n2 2 S\ns *\n- *\n1 2 T\n* -",
            "line 12: transition step 2 has 1 row.*multiplied",
        ),
        ("%", "", "line 1: there is no '%%%%' heading"),
        ("Transition", "Event", "line 7: the sections are out of order"),
    ],
)
def test_errors_name_the_line(old, new, message):
    with pytest.raises(InputError, match=f"m.pat, {message}"):
        parse_patterns(CLEAN.replace(old, new), "m.pat")
