"""What every reader gives: rows of text, before any column has been given a meaning."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

from esurge_py.base.arrays import Array
from esurge_py.data.noted_rows import NotedRows

# Fewer rows than this are too few to show a pattern.
TELLING_ROWS = 10


@dataclass(frozen=True)
class Account:
    """What became of a log's rows: their number of each kind and in all, and by kind and file those to look at."""

    rows: Mapping[str, int]
    lines: Mapping[str, Mapping[str, list[int]]]


@dataclass
class TextTable(NotedRows):
    """A history is a string of one-character codes, or a tuple of codes. `columns` are those after it.

    With `names`, `counts` says which columns are counts and `censored` which one marks losses.
    `stated_groups` is what the file itself says of its count columns. `guessed` holds the characters whose
    encoding was assumed. `from_recoveries` means that the reader made the histories, as live-dead pairs.

    A log's reader gives `events` and `codes` as `Histories` has them, in place of `histories`, and marks the `lost`.
    `options` are set once the reader has done, for all that is decided afterwards.
    """

    layout: str
    histories: list[str] | list[tuple[str, ...]]
    columns: list[list[str]]
    _: KW_ONLY
    names: list[str] | None = None
    counts: list[int] = field(default_factory=list)
    factors: list[int] = field(default_factory=list)
    censored: int | None = None
    stated_groups: int | None = None
    from_recoveries: bool = False
    guessed: frozenset[str] = frozenset()
    ids: Array | None = None
    occasion_names: tuple[str, ...] = ()
    intervals: tuple[float, ...] = ()
    session_names: tuple[str, ...] = ()
    events: Array | None = None
    codes: tuple[str, ...] = ()
    lost: Array | None = None
    account: Account | None = None
    records: str = ""
