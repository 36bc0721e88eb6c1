from unicodedata import normalize

import pytest

from esurge_py.base.errors import InputError
from tests.data.simulated import flags, read


def file(*names):
    return b"ch,sex\n" + b"".join(b"101," + name + b"\n" for name in names)


def groups(content, **options):
    return read(content, group_by=("sex",), **options).group_names


@pytest.mark.parametrize(("name", "encoding"), [("mâle", "mac-roman"), ("samička", "cp1250"), ("雄", "shift-jis")])
def test_the_assumed_encoding_is_said_and_can_be_corrected(name, encoding):
    content = file(b"?x", name.encode(encoding))
    assumed = read(content)
    assert any("line 3" in note.text and "Windows-1252" in note.text for note in assumed.notes)
    assert flags(assumed) == []
    assert groups(content, encoding=encoding) == ("?x", name)
    assert not any("1252" in note.text for note in read(content, encoding=encoding).notes)


@pytest.mark.parametrize(
    "other", ["mâle".encode("cp1252"), normalize("NFD", "mâle").encode(), "mâle".encode() + b"\xa0"]
)
def test_one_name_is_one_group_however_its_bytes_come(other):
    assert groups(file("mâle".encode(), b"femelle", other)) == ("femelle", "mâle")


@pytest.mark.parametrize(
    ("other", "encoding"),
    [(b"m\x89le", None), (b"m\x89le", "mac-roman"), ("mâle".encode() + b"\x81", None), ("mÃ¢le".encode(), None)],
)
def test_a_garbled_name_is_not_another_group(other, encoding):
    with pytest.raises(InputError, match="is written both"):
        groups(file("mâle".encode(), b"femelle", other), encoding=encoding)


def test_names_that_differ_in_an_accent_are_two_groups_once_the_encoding_is_known():
    assert groups(file("Höhe".encode("cp1252"), "Hähe".encode("cp1252")), encoding="cp1252") == ("Hähe", "Höhe")


def test_a_decomposed_heading_is_found_by_its_composed_name():
    assert read(normalize("NFD", "ch,âge\n101,a\n110,b"), group_by=("âge",)).groups == 2


def test_a_wrong_encoding_names_the_line():
    with pytest.raises(InputError, match="line 3: this is not utf-8 text"):
        read(file(b"a", b"m\xe2le"), encoding="utf-8")
