"""Options, each declared once: its flag, study key and Python argument all follow from a field of a dataclass.

    @dataclass(frozen=True, kw_only=True)
    class RunSettings:
        seed: Whole = Whole(1, "Random seed.")

gives `--seed N`, the key `seed = 1` and `fit(seed=1)`, with one default, one check and one line of help. The field is
a descriptor, so it takes whatever a user may give (a text or a list, say) and reads back in one form (a tuple).
"""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from numbers import Integral, Real
from typing import Any, Generic, TypeVar, cast, get_args, get_origin

from esurge_py.base.errors import InputError, shorten
from esurge_py.base.files import InMemory

Held = TypeVar("Held")
Given = TypeVar("Given")
T = TypeVar("T")
File = str | os.PathLike[str]


class Option(Generic[Held, Given]):
    """None always stands for the default.

    Attributes:
        flags: By default the field's name with hyphens. Empty for an option that has no flag.
        key: In a study file. By default the field's name; empty if a model cannot set it.
        expected: What a value must be, as it ends 'it must be ...'.
    """

    expected = "text in quotes"

    def __init__(
        self,
        default: Given | None,
        help: str,
        metavar: str = "",
        flags: Sequence[str] | None = None,
        key: str | None = None,
    ) -> None:
        self.default, self.help, self.metavar, self._flags, self._key = default, help, metavar, flags, key

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name
        self.flags = tuple([f"--{name.replace('_', '-')}"] if self._flags is None else self._flags)
        self.key = name if self._key is None else self._key

    def __get__(self, instance: object, owner: type | None = None) -> Held:
        return self.default if instance is None else instance.__dict__[self.name]  # type: ignore[return-value]

    def __set__(self, instance: object, value: Given | None) -> None:
        instance.__dict__[self.name] = self.checked(self.flags[0] if self.flags else self.name, value)

    def checked(self, name: str, value: Any) -> Held:
        value = list(value) if isinstance(value, Iterator) else value
        if value is not None and not self.accepts(value):
            raise InputError(f"{name} must be {self.expected}, not {shorten(repr(value))}.")
        value = self.default if value is None else value
        return self.absent() if value is None else self.convert(value)

    @property
    def given(self) -> Any:
        """The type that a user may give, for signatures."""
        bases = (base for owner in type(self).__mro__ for base in vars(owner).get("__orig_bases__", ()))
        base = next(base for base in bases if get_origin(base) is Option)
        return get_args(base)[1] if self.default is not None else get_args(base)[1] | None

    def accepts(self, value: Any) -> bool:
        return isinstance(value, str)

    def convert(self, value: Any) -> Held:
        return value

    def absent(self) -> Any:
        return None


class Text(Option[str | None, str]):
    pass


class Location(Option[str | None, File]):
    """A file's path, or a name that may be one."""

    def accepts(self, value: Any) -> bool:
        return isinstance(value, str | os.PathLike)

    def convert(self, value: Any) -> str:
        return os.fspath(value)


class TableFile(Option[str | InMemory | None, File | Any]):
    """A file's path, or in Python a DataFrame."""

    expected = "a file's path in quotes"

    def accepts(self, value: Any) -> bool:
        return isinstance(value, str | os.PathLike | InMemory) or hasattr(value, "to_csv")

    def convert(self, value: Any) -> str | InMemory:
        if hasattr(value, "to_csv"):
            return InMemory("the DataFrame", value.to_csv(index=any(value.index.names)).encode(errors="replace"))
        return value if isinstance(value, InMemory) else os.fspath(value)


class Choice(Option[Held, str]):
    def __init__(self, default: str | None, help: str, choices: Sequence[str]) -> None:
        super().__init__(default, help)
        self.choices, self.expected = choices, "one of " + ", ".join(f'"{choice}"' for choice in choices)

    def accepts(self, value: Any) -> bool:
        return isinstance(value, str) and value in self.choices


class Texts(Option[tuple[str, ...], str | Sequence[str]]):
    """Its flag may be repeated."""

    expected = 'a list of texts, as in ["g", "t"]'

    def __init__(self, help: str, metavar: str, flags: Sequence[str] | None = None) -> None:
        super().__init__((), help, metavar, flags)

    def accepts(self, value: Any) -> bool:
        return is_list(value, str) or isinstance(value, str)

    def convert(self, value: Any) -> tuple[str, ...]:
        return (value,) if isinstance(value, str) else tuple(value)


class Choices(Texts):
    def __init__(self, help: str, choices: Sequence[str]) -> None:
        super().__init__(help, "")
        self.choices, self.expected = choices, "a list of any of " + ", ".join(f'"{choice}"' for choice in choices)

    def accepts(self, value: Any) -> bool:
        return super().accepts(value) and set(self.convert(value)) <= set(self.choices)


class Switch(Option[bool, bool]):
    expected = "true or false"

    def __init__(self, help: str, flags: Sequence[str] | None = None) -> None:
        super().__init__(False, help, "", flags)

    def accepts(self, value: Any) -> bool:
        return not hasattr(value, "__len__") and value in (True, False)

    def convert(self, value: Any) -> bool:
        return bool(value)


class Whole(Option[Held, int]):
    number = int

    def __init__(
        self, default: int | None, help: str, least: int = 0, most: int | None = None, key: str | None = None
    ) -> None:
        super().__init__(default, help, "N", key=key)
        self.least, self.most = least, most
        self.expected = (
            f"a whole number, {least} or more" if most is None else f"a whole number from {least} to {most:,}"
        )

    def accepts(self, value: Any) -> bool:
        is_whole = isinstance(value, Integral) and not isinstance(value, bool)
        return is_whole and self.least <= value <= (self.most or 2**63 - 1)

    def convert(self, value: Any) -> Any:
        return int(value)


class Within(Option[Held, float]):
    number = float

    def __init__(
        self, default: float | None, help: str, least: float = 0, most: float = math.inf, key: str | None = None
    ) -> None:
        super().__init__(default, help, "X", key=key)
        self.least, self.most = least, most
        lowest = f"from {least:g}" if self.accepts(least) else "above 0, up"
        endless = f"a number, {least:g} or more" if self.accepts(least) else "a positive number"
        self.expected = endless if most == math.inf else f"a number {lowest} to {most:,.10g}"

    def accepts(self, value: Any) -> bool:
        return is_number(value) and self.least <= value <= self.most

    def convert(self, value: Any) -> Any:
        return float(value)


class Positive(Within[Held]):
    def accepts(self, value: Any) -> bool:
        return super().accepts(value) and value > 0


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and -1e300 < cast(float, value) < 1e300


def is_list(value: Any, *kinds: type) -> bool:
    """A list, tuple, array or the like, of items of these kinds."""
    if isinstance(value, str | Mapping) or not hasattr(value, "__len__"):
        return False
    return all(isinstance(item, kinds) and not isinstance(item, bool) for item in value)


def options_of(group: type) -> dict[str, Option[Any, Any]]:
    """By name, in the order in which they are declared."""
    declared = (item for owner in reversed(group.__mro__) for item in vars(owner).values())
    return {item.name: item for item in declared if isinstance(item, Option)}


def changed(options: object, group: type) -> dict[str, Any]:
    """By name, the values of this group's options that are not their defaults."""
    usual = group()
    return {name: value for name in options_of(group) if (value := getattr(options, name)) != getattr(usual, name)}


def part(options: object, group: type[T]) -> T:
    """One group's own fields, from options that inherit several groups."""
    return group(**{field.name: getattr(options, field.name) for field in fields(group)})  # type: ignore[arg-type]
