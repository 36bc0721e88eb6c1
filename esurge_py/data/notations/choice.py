"""The notation that a saved file or the options name."""

from dataclasses import replace

from esurge_py.data.notation import Codes, Notation
from esurge_py.data.notations.fates import KnownFatePairs, NestRecords
from esurge_py.data.notations.recoveries import BarkerPairs, LiveDeadPairs
from esurge_py.data.options import DataOptions


def notation_of(kind: str, lead_in: bool = False, codes: Codes = ()) -> Notation:
    """`codes` are those of the events, where they are known already."""
    if kind == LiveDeadPairs.kind:
        return LiveDeadPairs(lead_in, max(len(codes) - 2, 1))
    others: tuple[type[Notation], ...] = (BarkerPairs, KnownFatePairs, NestRecords)
    return next((one for one in others if one.kind == kind), Notation)(lead_in)


def notation_for(options: DataOptions, live_dead: bool = False, codes: Codes = ()) -> Notation:
    """The one that the options ask for. `live_dead` is for data that are known to be pairs without being told."""
    if options.records and options.records != "sites":
        return notation_of(options.records, options.lead_in)
    return notation_of("live-dead" if options.live_dead or live_dead else "", options.lead_in, codes)


def asking_for(kind: str, options: DataOptions) -> DataOptions:
    """The options under which `notation_for` gives that kind."""
    live_dead = kind == LiveDeadPairs.kind
    return replace(options, live_dead=live_dead, records=None if live_dead else kind)
