"""What a run says of its skips, in a copy of the tests' set-up that has no folder `shared` beside it."""

import os
import subprocess
import sys

import pytest

from tests.helpers import ROOT, write

CHECKS = """
import pytest
from tests.shared import shared_rows

@pytest.mark.parametrize("number", [1, 2])
def test_known(number, shared): ...

@pytest.mark.parametrize("row", shared_rows("list.csv", 3))
def test_listed(row, shared): ...

def test_other():
    pytest.skip("needs a browser")
"""


@pytest.mark.parametrize(
    ("flags", "status", "said"),
    [
        ([], 0, "1 check (needs a browser); 5 checks (needs the folder 'shared' beside"),
        (["--require-shared"], 1, "Skipped: 1 check (needs a browser).\n"),
    ],
)
def test_skips_are_counted_or_refused(flags, status, said):
    for name in ("conftest.py", "shared.py"):
        write(f"clone/tests/{name}", (ROOT / "tests" / name).read_bytes())
    write("clone/tests/__init__.py", "")
    write("clone/tests/test_checks.py", CHECKS)
    alone = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "tests", *flags], cwd="clone", env=alone, capture_output=True, text=True
    )
    assert (done.returncode, said in done.stdout) == (status, True), done.stdout
