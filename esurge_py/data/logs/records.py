"""What each kind of records asks of a log: the words that need no rule, and the flags that do not suit it."""

from esurge_py.base.errors import InputError, shorten
from esurge_py.base.shell import quoted
from esurge_py.data.logs.log import Column, Log
from esurge_py.data.recoding import Rule

_ALIVE = Rule("", ("alive", "live", "ok", "collared", "tagged", "released", "captured", "caught"), "seen")
_NOT_KNOWN = Rule("", ("unknown", "?", "unobserved"), "unobserved")
_WORDS = {
    "sites": [
        Rule("", ("0", "0.0", "0,0", "false", "f", "no", "n", "absent", "not detected", "unseen"), "unseen"),
        Rule("", ("true", "t", "yes", "y", "present", "detected", "seen"), "seen"),
        Rule("", ("blank", *_NOT_KNOWN.values), "unobserved"),
    ],
    "known-fate": [_ALIVE, _NOT_KNOWN, Rule("", ("unseen", "not found", "not located"), "unseen")],
    "nest": [
        Rule("", ("active", "alive", "hatched", "fledged", "successful"), "seen"),
        Rule("", ("failed",), "dead"),
        _NOT_KNOWN,
    ],
    "barker": [_ALIVE],
}
_MEANINGS = {
    "sites": "seen, unseen or unobserved",
    "known-fate": "seen (alive), dead or unseen (not located)",
    "nest": "seen (active), failed or unobserved",
    "barker": "seen (caught), resighted or dead",
}


def usual_words(log: Log) -> list[Rule]:
    """Rules for the column of states, which the user's own override."""
    usual = [Rule("", ("dead",), "dead"), Rule("", ("unknown", "?"), "unknown")]
    return [*usual, *_WORDS.get(log.options.records or "", ())]


def check_flags(log: Log) -> None:
    options = log.options
    if options.records != "barker" and any(rule.meaning.lower() == "resighted" for rule in log.rules):
        raise InputError("--recode to 'resighted' is for --pattern barker. Otherwise, recode to 'seen'.")
    if options.sessions and options.records not in (None, "sites"):
        raise InputError(f"--sessions has no effect on {options.records} records. Leave it out.")
    if options.records == "nest" and (options.per not in (None, "day") or options.periods or options.gaps):
        raise InputError("nests have an occasion for every day. Leave out --per, --periods and --gaps.")


def check_no_states(state: Column, log: Log) -> None:
    """These records have no states, so a word such as 'predated' must not pass for a live encounter."""
    records = log.options.records
    for value in state.values if records else ():
        if value and not (records == "sites" and value.isdecimal()) and state.where(value.__eq__).any():
            raise log.error(
                state.first_row(value),
                f"say whether '{shorten(value)}' means {_MEANINGS[records or '']}, as in "
                f"--recode {quoted(f'{shorten(value)}=seen')}. The word others stands for all the values that no "
                "rule names.",
            )
    if records == "sites" and len(set(state.values) - {"", "1"}):
        log.note('the results go above 1. If they are counts, give --recode "others=seen".')
