"""The kind of study that a file's comments or its all-zero histories show, and the --pattern that it calls for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from esurge_py.base.errors import plural
from esurge_py.base.shell import quoted
from esurge_py.data import pairs
from esurge_py.data.dismissible import DOUBTS, doubt, is_about
from esurge_py.data.histories import Histories

# The family of a user's own pattern file, which may be meant for any study.
_OWN = "pattern"
_OCCUPANCY = ("occupancy", "dynamic-occupancy")
_CLOSED = ("closed", "huggins", "closed-behaviour", "robust")
_SESSIONS = (
    r"robust[- ]design|(?:primary|secondary)[- ](?:sampling |trapping |capture )?(?:period|occasion|session)s?"
    r"|primary and secondary sampl\w+"
)
_SEASONS = rf"multi(?:ple)?[- ]?seasons?|dynamic(?= occupancy)|{_SESSIONS}"
_INTERVALS = re.compile(r"intervals\s*(?:[=:]|are)?\s*((?:[0-9]*\.?[0-9]+[\s,]*)+)", re.IGNORECASE)
# Where simulated data came from is a file's or a template's name, not a description.
_ORIGIN = re.compile(r"Simulated data, from .{0,500}?, with seed")


def _model_of(author: str) -> str:
    """The name as that of a model, and not in a citation."""
    between = r"(?:joint |live[-/ ]dead |dead |recovery |closed ){0,3}"
    models = (
        "models?|captures?|design|analysis|format|pairs|example|parameteri[sz]ation|recoveries|recruitment|seniority"
    )
    return rf"(?<!and )(?<!& )(?<!-){author}(?:(?:'s?)? {between}(?:{models})| {between}data)|(?<=; ){author}(?= ;)"


@dataclass(frozen=True)
class _Kind:
    """`words` name it in a comment, and are believed if the histories have that `shape`."""

    pattern: str
    words: str
    shape: str
    also_settled_by: tuple[str, ...] = ()
    advice: str = ""


_ZERO_WITHIN = ", with --intervals that are 0 between the visits of one session"
# The first that fits is taken, so the more particular come first.
_KINDS = (
    _Kind("dynamic-occupancy", _SEASONS, "sites", advice=_ZERO_WITHIN),
    _Kind("occupancy", "occupancy", "sites", _OCCUPANCY),
    _Kind("robust", _SESSIONS, "plain", ("dynamic-occupancy",), _ZERO_WITHIN),
    _Kind("barker", _model_of("Barker"), "pairs"),
    _Kind("burnham", _model_of("Burnham"), "pairs", ("barker",)),
    _Kind("brownie", _model_of("Brownie"), "pairs", ("live-dead", "burnham", "barker")),
    _Kind("known-fate", r"known[- ]?fates?|radio[- ]?(?:track|collar|tagg|telemetr)\w*", "fates"),
    _Kind("nest", r"nest[- ](?:survival|records)", "plain", advice=", on records under 'Nest Survival Group=1;'"),
    _Kind("huggins", _model_of("Huggins"), "plain", _CLOSED),
    _Kind("closed", r"(?<!not )(?<!not a )closed[- ](?:population|capture|model|design)s?", "plain", _CLOSED),
    _Kind("pradel", _model_of("Pradel"), "plain", ("popan",)),
    _Kind("popan", r"POPAN|(?<!Cormack\W)(?<!Cormack, )Jolly[- ]Seber", "plain", ("pradel", "stopover")),
)


def with_kind_of_study(data: Histories, comments: Sequence[str]) -> Histories:
    """With a warning, unless the way in which the data were read has answered it."""
    if data.notation.kept_as_written:
        return data
    text = _ORIGIN.sub("", " ".join(f"; {' ; '.join(comments[:50])} ;"[:20_000].split()))
    shapes, intervals = _shapes(data, text), _stated_intervals(data, text)
    for kind in _KINDS:
        words = rf"{kind.words}|intervals" if kind.words in (_SEASONS, _SESSIONS) and "0" in intervals else kind.words
        if shapes[kind.shape] and (said := re.search(rf"\b(?:{words})\b", text, re.IGNORECASE)):
            return _with_stated(data, kind, said[0], intervals)
    return _with_empty_histories(data)


def _shapes(data: Histories, text: str) -> dict[str, bool]:
    """Whether the histories have each shape."""
    written, plain = data.notation.to_written(data.events), not data.notation.kind
    named = re.search(
        r"occupancy (?:data|model|survey|stud|example|analysis)|(?:season|dynamic|design) occ", text, re.I
    )
    return {
        "plain": plain,
        "sites": plain and bool(named or data.options.of_sites or _never_seen(data)),
        "pairs": pairs.fit_as_pairs(written),
        "fates": pairs.fit_as_known_fate(written),
    }


def _stated_intervals(data: Histories, text: str) -> list[str]:
    stated = _INTERVALS.search(text)
    lengths = [f"{float(word):g}" for word in re.findall(r"[0-9]*\.?[0-9]+", stated[1])] if stated else []
    needed = data.notation.written_occasions(data.occasions) - 1
    return lengths if len(lengths) == needed and not data.notation.kind else []


def _with_stated(data: Histories, kind: _Kind, said: str, intervals: list[str]) -> Histories:
    name = kind.pattern if kind.pattern in DOUBTS else "stated-design"
    answered = (kind.pattern == "occupancy" and data.options.of_sites) or (data.notation.kind in kind.also_settled_by)
    if answered or any(is_about(note, name) for note in data.notes):
        return data
    advice = (
        f" --intervals {quoted(' '.join(intervals))}" if intervals and kind.shape in ("plain", "sites") else kind.advice
    )
    text = f"{data.source}: a comment says '{said}'. For such a study, give --pattern {kind.pattern}{advice}."
    note = doubt(name, text, "the comment does not describe this analysis", data.options)
    families = tuple(dict.fromkeys((kind.pattern, *kind.also_settled_by, _OWN)))
    # The comment tells these pairs from live-dead ones where the histories could not.
    notes = [one for one in data.notes if name == "stated-design" or not is_about(one, "live-dead")]
    return replace(data, notes=(*notes, replace(note, families=families)))


def _never_seen(data: Histories) -> float:
    return float(data.count @ ((data.last < 0) & (data.events == 0).any(axis=1)))


def _with_empty_histories(data: Histories) -> Histories:
    """A few are slips of the pen. In numbers, they are sites."""
    empty = _never_seen(data)
    if data.notation.kind or data.options.of_sites or empty < max(5, 0.05 * data.individuals):
        return data
    if any(note.warning and is_about(note, "live-dead", "known-fate", "barker") for note in data.notes):
        return data
    text = (
        f"{data.source}: {plural(empty, 'record')} of {data.individuals:,.10g} hold no encounter, as sites may and "
        "marked animals cannot. For sites, give --pattern occupancy, or dynamic-occupancy over several seasons."
    )
    note = doubt("all-zero", text, "the rows are animals", data.options)
    return replace(data, notes=(*data.notes, replace(note, families=(*_OCCUPANCY, _OWN))))
