"""What each kind of records makes of a log."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from esurge_py.data.recoding import Rule


@dataclass(frozen=True, eq=False)
class RecordKind:
    """One value of --records.

    Attributes:
        words: Rules for the column of states, which the user's own override.
        meanings: What that column can mean, for a message. Empty if it may hold states.
        synonyms: Further meanings for --recode. In other logs, these words may name states.
        owner: What an id names, unless it is an animal.
    """

    words: tuple[Rule, ...] = ()
    meanings: str = ""
    synonyms: Mapping[str, str] = field(default_factory=dict)
    owner: str = ""


# They come before any kind's own words.
USUAL_WORDS = (Rule("", ("dead",), "dead"), Rule("", ("unknown", "?"), "unknown"))
_ALIVE = Rule("", ("alive", "live", "ok", "collared", "tagged", "released", "captured", "caught"), "seen")
_ACTIVE = Rule("", ("active", "alive", "hatched", "fledged", "successful"), "seen")
_NOT_KNOWN = Rule("", ("unknown", "?", "unobserved"), "unobserved")

CAPTURES = RecordKind()
SITES = RecordKind(
    words=(
        Rule("", ("0", "0.0", "0,0", "false", "f", "no", "n", "absent", "not detected", "unseen"), "unseen"),
        Rule("", ("true", "t", "yes", "y", "present", "detected", "seen"), "seen"),
        Rule("", ("blank", *_NOT_KNOWN.values), "unobserved"),
    ),
    meanings="seen, unseen or unobserved",
    owner="site",
)
KNOWN_FATES = RecordKind(
    words=(_ALIVE, _NOT_KNOWN, Rule("", ("unseen", "not found", "not located"), "unseen")),
    meanings="seen (alive), dead or unseen (not located)",
    synonyms={"alive": "seen"},
)
NESTS = RecordKind(
    words=(_ACTIVE, Rule("", ("failed",), "dead"), _NOT_KNOWN),
    meanings="seen (active), failed or unobserved",
    synonyms={"failed": "dead", "active": "seen"},
    owner="nest",
)
BARKER = RecordKind(words=(_ALIVE,), meanings="seen (caught), resighted or dead")
RECORD_KINDS = {None: CAPTURES, "sites": SITES, "known-fate": KNOWN_FATES, "nest": NESTS, "barker": BARKER}
