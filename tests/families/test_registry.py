"""Finding a family, by name and from a saved model."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest

from esurge_py.base.errors import InputError
from esurge_py.data.reader import read_data
from esurge_py.families.cjs import Cjs
from esurge_py.families.family import Family, SampleSize
from esurge_py.families.registry import TEMPLATES, built_in, family_of
from esurge_py.language.statement import ModelSpec
from tests.helpers import EXAMPLE, ROOT, design_for, fitted, histories, run, write


@pytest.mark.parametrize("family", TEMPLATES.values(), ids=TEMPLATES)
def test_each_name_finds_its_family_and_the_description_says_whether_it_has_a_size(family):
    assert all(built_in(name.upper()) is family for name in (family.name, *family.aliases))
    assert family.sized == ("N" in family.description.split())


@pytest.mark.parametrize("arguments", [(), ("multistate:3",)])
def test_templates_need_no_docstrings(arguments):
    command = [sys.executable, "-OO", "-B", "-m", "esurge_py", "template", *arguments]
    found = subprocess.run(
        command, capture_output=True, text=True, check=True, env=os.environ | {"PYTHONPATH": str(ROOT)}
    )
    assert found.stdout == run("template", *arguments).stdout


def test_a_saved_model_finds_its_family():
    data = read_data(EXAMPLE)
    stored = design_for(data, pattern="Arnason_Schwarz:2").spec.to_json()
    assert family_of(ModelSpec.from_json(stored)) is TEMPLATES["multistate"]
    del stored["family"]
    assert type(family_of(ModelSpec.from_json(stored))) is Family
    spec = design_for(data, pattern=write("m.pat", run("template", "multistate").stdout), transition=("i", "f")).spec
    assert type(family_of(spec)) is Family
    with pytest.raises(InputError, match="'later', is unknown"):
        family_of(replace(spec, family="later"))


def test_a_new_family_sets_the_sample_size_of_aicc(monkeypatch):
    class ByAnimal(Cjs):
        name = "by-animal"

        def sample_size(self, spec, data):
            return SampleSize(data.individuals, "animals")

    monkeypatch.setitem(TEMPLATES, ByAnimal.name, ByAnimal())
    fit = fitted(histories("111 5; 101 3; 110 4; 100 8;"), pattern="by-animal")
    assert fit.qaicc - fit.qaic == pytest.approx(2 * 2 * 3 / (20 - 2 - 1))
