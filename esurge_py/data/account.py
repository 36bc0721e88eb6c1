"""What became of each row of a log."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Account:
    """`rows` counts the rows of each kind, and has their total. `lines` has, by kind and file, those to look at."""

    rows: Mapping[str, int]
    lines: Mapping[str, Mapping[str, list[int]]]
