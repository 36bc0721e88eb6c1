"""The probability that an animal is seen at all, as nodes of a circuit.

One minus the probability of the all-zero history loses its digits where detection is low, and an optimiser would
climb that noise. So the chain gets one more state, "found", which absorbs an animal at its first encounter. With b0
the probabilities of not being seen and b1 the sum of the other event columns, an occasion's operator is

    | T  0 |  | diag(b0)  b1 |
    | 0  1 |  |    0       1 |

and the answer is the share found at the end: a sum of products, with no subtraction. Over two occasions with
survival phi and detection p, that is p + (1 - p) phi p.
"""

import numpy as np

from esurge_py.base.arrays import Array, distinct_rows, expand, offsets
from esurge_py.data.histories import UNOBSERVED
from esurge_py.design.model import Design
from esurge_py.likelihood.circuit import CircuitBuilder
from esurge_py.likelihood.leaves import MatrixNodes
from esurge_py.likelihood.terms import Terms


def ever_seen(matrices: MatrixNodes, terms: Terms, term: Array, profile: Array) -> Array:
    """A node of one entry for each animal, given as its term and its profile. At a '.', it could not be observed."""
    design, builder = matrices.design, matrices.builder
    row, schedule, times = terms.row[term], terms.schedule.take(term), np.arange(design.occasions)
    group, dots = terms.data.group[row], terms.data.events[row] == UNOBSERVED
    dots &= (times >= schedule.start[:, None]) & (times <= schedule.end[:, None])
    kept, place = distinct_rows(np.column_stack([group, profile, schedule.start, schedule.state, np.packbits(dots, 1)]))
    own = schedule.take(kept)
    lengths = own.end - own.start + 1
    animal, time = expand(own.start, lengths)
    group, profile, observed = group[kept][animal], profile[kept][animal], ~dots[kept][animal, time]

    def bordered(kind: str, which: Array, when: Array) -> Array:
        # An animal that is not yet found has not been captured.
        age = 0 * when if design.spec.ages_from_capture or design.spec.arrangement.sessions else when
        slot = design.of(kind)[0].cells.slot(when, age, group[which])
        return matrices.of(kind, slot, profile[which], ~observed[which], bordered=True)

    states, new = design.patterns.states, time == own.start[animal]
    operators = np.empty(len(time), np.int64)
    # Put in columns of zeros for 'dead' and 'found'.
    initial = matrices.initial(time[new], group[new], profile[new], own.state)
    operators[new] = builder.times_constant(initial, np.eye(states - 1, states + 1, dtype=bool))
    if not new.all():
        operators[~new] = bordered("transition", ~new, time[~new] - 1)
    if observed.any():
        findings = _findings(design, builder, bordered("event", observed, time[observed]))
        operators[observed] = builder.multiply(operators[observed], findings)
    at_end = builder.chain(operators, offsets(lengths)[:-1], lengths)
    return builder.times_constant(at_end, np.eye(states + 1, dtype=bool)[:, -1:])[place]


def _findings(design: Design, builder: CircuitBuilder, events: Array) -> Array:
    """The right-hand matrix above, from bordered event matrices.

    A circuit only multiplies, so each state forks into a missed and a seen branch. Each branch is weighed by its
    own probability, and by the border's 1 in place of the other's. Then the seen branches join "found".

    The branches run: each state missed, each state seen, found. `missed_or_seen` is (states + 1, 2), with the columns
    b0 and b1 above the border's two 1s. `missed_rows` and `seen_rows` pick its row for each branch.
    """
    states, codes = np.arange(design.patterns.states), np.arange(design.patterns.events + 1)
    found, pick = np.full(len(states), len(states)), np.eye(len(states) + 1, dtype=bool)
    fork = pick[np.r_[states, states, found[0]]].T
    missed_rows, seen_rows = pick[np.r_[states, found, found[0]]], pick[np.r_[found, states, found[0]]]
    missed_or_seen = builder.times_constant(events, np.column_stack([(codes == 0) | (codes == codes[-1]), codes > 0]))
    branches = np.full(len(events), builder.constant(fork))
    for column, rows in enumerate((missed_rows, seen_rows)):
        picked = builder.multiply(np.full(len(events), builder.constant(rows)), missed_or_seen)
        branches = builder.multiply(branches, picked, np.full(len(events), column))
    return builder.times_constant(branches, missed_rows)
