import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from esurge_py.cli import main
from esurge_py.data.options import DataOptions
from esurge_py.data.reader import parse_data
from esurge_py.design.compiler import compile_design
from esurge_py.families.options import ModelOptions
from esurge_py.families.request import resolve
from esurge_py.fitting.fit import fit_design
from esurge_py.fitting.settings import RunSettings

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = ROOT / "fixtures" / "example" / "simulated.inp"


def run(*arguments, status=0):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def run_json(*arguments):
    return strict_json(run(*arguments, "--json").stdout)


def refusal(*arguments):
    result = run(*arguments, status=2)
    assert result.stdout == ""
    return result.stderr


def write(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def histories(text, groups=1):
    return parse_data(text.encode(), "test.inp", DataOptions(groups=groups, data_format="inp"))


def design_for(data, **request):
    request = {key: (value,) if isinstance(value, str) and key in _LISTS else value for key, value in request.items()}
    return compile_design(resolve(ModelOptions(**request), data), data)


_LISTS = ("initial", "transition", "event", "fix", "fix_beta", "init", "init_beta", "link")


def fitted(data, settings=None, **request):
    return fit_design(design_for(data, **request), data, settings or RunSettings(starts=3))


def find(estimates, **where):
    """The one estimate with these coordinates. Write `from_` for `from`."""
    (match,) = [row for row in estimates if all(row[key.rstrip("_")] == value for key, value in where.items())]
    return match
