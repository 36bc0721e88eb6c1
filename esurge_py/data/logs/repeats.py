"""One event for an animal's several rows in one occasion."""

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing, plural, shorten, suggestion
from esurge_py.data.logs.log import Log, firsts

_RULES = {
    "first": "the first is taken",
    "last": "the last is taken",
    "commonest": "the commonest is taken, or the first of those",
    "unknown": "the state is taken as unknown",
}


def merge_repeats(rows: Array, cell: Array, event: Array, states: list[str], log: Log) -> tuple[Array, Array]:
    """The row that stands for each cell, and its event. A known state always beats an unknown one, which is 0.

    `rows` are in order of animal and time. `cell` and `event` have an entry for each: its animal and occasion as
    one number, and its state.
    """
    rule = log.options.repeats or "first"
    run = np.cumsum(firsts(cell)) - 1
    pairs, pair, times = np.unique(run * (len(states) + 1) + event, return_inverse=True, return_counts=True)
    runs, known = np.divmod(pairs, len(states) + 1)
    disagree = np.bincount(runs, known > 0) > 1
    if rule == "last":
        rank = -np.arange(len(rows))
    elif rule == "commonest":
        rank = -times[pair]
    elif rule in _RULES:
        rank = np.zeros(len(rows), np.int64)
    else:
        rank = _priorities(rule, states)[event]
    order = np.lexsort((rank, event == 0, run))
    chosen = order[firsts(run[order])]
    in_doubt = log.mask(rows[disagree[run]])
    log.list_rows("states_disagree", in_doubt)
    taken = _RULES.get(rule, f"the first of {rule} is taken")
    log.note(
        f"an animal has several states within an occasion, in {plural(disagree.sum(), 'case')}, and {taken}. "
        f"--repeats chooses the rule: {listing(_RULES)}, or the states in order of priority.",
        in_doubt,
    )
    return rows[chosen], np.where(disagree & (rule == "unknown"), 0, event[chosen])


def _priorities(rule: str, states: list[str]) -> Array:
    """By event. States that are not listed come last."""
    wanted, known = [name.strip().lower() for name in rule.split(",")], [name.lower() for name in states]
    for name in wanted:
        if name not in known:
            raise InputError(
                f"--repeats: '{shorten(name)}' is neither a rule nor a state.{suggestion(name, [*_RULES, *states])} "
                f"Give one of {listing(_RULES)}, or states in order of priority, with commas between them."
            )
    return np.array([wanted.index(name) if name in wanted else len(wanted) for name in ("", *known)])
