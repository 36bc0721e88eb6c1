"""Each family's likelihood as its authors write it, in plain Python. Nothing here comes from the package.

A formula takes a record, the parameters `P(name, **where)` of that animal, and the intervals. It returns the record's
probability and its divisor. Times, ages, sessions and states count from 1.
"""

import math
from collections import Counter
from itertools import groupby
from typing import NamedTuple


class Record(NamedTuple):
    history: str | tuple
    group: int = 1
    x: float = 0.0
    count: int = 1
    lost: bool = False


def chance(p, happened):
    return p if happened else 1 - p


def sightings(history):
    return [t for t, code in enumerate(history, 1) if code not in "0."]


def sessions(intervals):
    """The occasions of each."""
    return [list(own) for _, own in groupby(range(1, len(intervals) + 2), lambda t: sum(map(bool, intervals[: t - 1])))]


def within(record, P, visits, **where):
    """The probability of what was recorded at these visits, and that of any capture at them."""
    end = sightings(record.history)[-1] if record.lost else math.inf
    own, missed, caught = 1.0, 1.0, False
    for visit, t in enumerate(visits, 1):
        if (code := record.history[t - 1]) != ".":
            missed *= 1 - P("detection", t=t, visit=visit, recapture=False, **where)
            if t <= end:
                own *= chance(P("detection", t=t, visit=visit, recapture=caught, **where), code != "0")
            caught = caught or code != "0"
    return own, 1 - missed


def huggins(record, P, intervals):
    return within(record, P, range(1, len(record.history) + 1))


def states_seen(record, intervals):
    """For each session, the state in which the animal was caught, or 0."""
    return [max(int(record.history[t - 1].replace(".", "0")) for t in visits) for visits in sessions(intervals)]


def robust_parts(record, P, intervals, n):
    """The part between sessions; and, for each session in which it is seen, its history there and its p*."""
    visits, seen, gaps = sessions(intervals), states_seen(record, intervals), [d for d in intervals if d]
    caught = [s for s, state in enumerate(seen, 1) if state]

    def inside(s, state):
        return within(record, P, visits[s - 1], session=s, f=state)

    def rest(s, state, away):
        if s == (caught[-1] if record.lost else len(visits)):
            return 1.0
        where = {"t": s, "session": s, "a": s - caught[0] + 1}
        survival, total = P("survival", f=state, **where) ** gaps[s - 1], 0.0
        for to in range(1, n + 1):
            move = chance(P("movement", f=state, **where), to != state) if n > 1 else 1
            leave, any_capture = P("emigration", f=to + n * away, **where), inside(s + 1, to)[1]
            if seen[s] in (0, to):
                total += move * (1 - leave) * chance(any_capture, seen[s]) * rest(s + 1, to, False)
            if not seen[s]:
                total += move * leave * rest(s + 1, to, True)
        return survival * total + (1 - survival) * (s >= caught[-1])

    return rest(caught[0], seen[caught[0] - 1], False), [inside(s, seen[s - 1]) for s in caught]


def robust_huggins(record, P, intervals, n=1):
    between, inside = robust_parts(record, P, intervals, n)
    return between * inside[0][0] * math.prod(own / any_capture for own, any_capture in inside[1:]), inside[0][1]


def robust_full(record, P, intervals, n=1):
    """Without the terms of `robust_unseen`."""
    between, inside = robust_parts(record, P, intervals, n)
    return between * math.prod(own for own, _ in inside), 1


def robust_unseen(records, parameters_of, intervals, unseen):
    """The log of the terms in f0, which `unseen` gives by (group, session, state)."""
    total = 0.0
    for (group, session, state), f0 in unseen.items():
        own = [record for record in records if record.group == group]
        seen = sum(record.count for record in own if states_seen(record, intervals)[session - 1] == state)
        visits = sessions(intervals)[session - 1]
        any_capture = within(own[0], parameters_of(own[0]), visits, session=session, f=state)[1]
        total += math.lgamma(seen + f0 + 1) - math.lgamma(f0 + 1) + f0 * math.log(1 - any_capture)
    return total


def known_fate(record, P, intervals):
    followed = [(t, record.history[2 * t - 1] == "0") for t in sightings(record.history[::2])]
    return math.prod(
        chance(P("survival", t=t, a=t - followed[0][0] + 1) ** intervals[t - 1], lived) for t, lived in followed
    ), 1


def nest(record, P, intervals):
    found, active, checked, failed = record.history

    def through(start, end):
        return math.prod(P("survival", t=day, a=day - found + 1) for day in range(start, end))

    return through(found, active) * (1 - through(active, checked) if failed else 1), 1


def barker(record, P, intervals, resightings=True):
    live, report = record.history[::2], record.history[1::2]
    caught = sightings(live)

    def rest(t, here):
        """From just after occasion t."""
        if t > len(live) or (record.lost and t == caught[-1]):
            return 1.0
        where = {"t": t, "a": t - caught[0] + 1}
        S, r = P("survival", **where) ** intervals[t - 1], P("recovery", **where)
        R, R_dead = (P("resighting", **where), P("resighting_dead", **where)) if resightings else (0, 0)
        survives = {"0": S * (1 - R), "1": 0, "2": S * R}[report[t - 1]]
        dies = (1 - S) * {"0": (1 - r) * (1 - R_dead), "1": r, "2": (1 - r) * R_dead}[report[t - 1]]
        if t == len(live):
            return survives + dies
        stays = P("fidelity", **where) if here else P("return", **where) if resightings else 0
        p, again = P("detection", t=t + 1, a=where["a"] + 1), live[t] == "1"
        later = stays * chance(p, again) * rest(t + 1, True) + (0 if again else (1 - stays) * rest(t + 1, False))
        return survives * later + dies * (not sightings(record.history[2 * t :]))

    return rest(caught[0], True), 1


def burnham(record, P, intervals):
    return barker(record, P, intervals, resightings=False)


def brownie(record, P, intervals):
    (ringed,), found = sightings(record.history[::2]), sightings(record.history[1::2])

    def recovered(year):
        alive = math.prod(P("survival", t=t, a=t - ringed + 1) ** intervals[t - 1] for t in range(ringed, year))
        return alive * P("recovery", t=year, a=year - ringed + 1)

    return recovered(found[0]) if found else 1 - sum(map(recovered, range(ringed, len(intervals) + 1))), 1


def live_dead_with_two_states(record, P, intervals):
    live, report = record.history[::2], record.history[1::2]
    caught = sightings(live)

    def rest(t, state):
        if record.lost and t == caught[-1]:
            return 1.0
        where = {"t": t, "a": t - caught[0] + 1, "f": state}
        S, r = P("survival", **where) ** intervals[t - 1], P("recovery", **where)
        if report[t - 1] == "1":
            return (1 - S) * r
        later = t == len(live) or sum(
            chance(P("movement", **where), to != state)
            * chance(P("detection", t=t + 1, a=where["a"] + 1, f=to), live[t] != "0")
            * rest(t + 1, to)
            for to in (1, 2)
            if int(live[t]) in (0, to)
        )
        return S * later + (1 - S) * (1 - r) * (not sightings(record.history[2 * t :]))

    return rest(caught[0], int(live[caught[0] - 1])), 1


def growth(P, form, t):
    survival, own = P("survival", t=t), P(form, t=t)
    return survival + own if form == "recruitment" else survival / own if form == "seniority" else own


def pradel(record, P, intervals, form):
    """Pradel's own: xi is the chance of not being seen before an occasion, and chi that of not being seen after it."""
    K, caught = len(record.history), sightings(record.history)
    p = {t: P("detection", t=t) * (record.history[t - 1] != ".") for t in range(1, K + 1)}
    phi = {t: P("survival", t=t) ** intervals[t - 1] for t in range(1, K)}
    xi, size, chi = {1: 1.0}, {1: 1.0}, {K: 1.0}
    for t in range(1, K):
        seniority = phi[t] / growth(P, form, t) ** intervals[t - 1]
        xi[t + 1] = 1 - seniority + seniority * (1 - p[t]) * xi[t]
        size[t + 1] = size[t] * phi[t] / seniority
        chi[K - t] = 1 - phi[K - t] + phi[K - t] * (1 - p[K - t + 1]) * chi[K - t + 1]
    first, last = caught[0], caught[-1]
    between = math.prod(phi[t - 1] * chance(p[t], t in caught) for t in range(first + 1, last + 1))
    new = {t: size[t] * xi[t] * p[t] for t in p}
    return new[first] * between * (1 if record.lost else chi[last]), sum(new.values())


def dynamic_occupancy(record, P, intervals):
    shares = {True: P("occupancy"), False: 1 - P("occupancy")}
    for s, visits in enumerate(sessions(intervals), 1):
        if s > 1:
            gain, loss = (P(name, t=s - 1, session=s - 1) for name in ("colonisation", "extinction"))
            shares = {to: shares[True] * chance(1 - loss, to) + shares[False] * chance(gain, to) for to in shares}
        shares[True] *= within(record, P, visits, session=s)[0]
        shares[False] *= all(record.history[t - 1] != "1" for t in visits)
    return sum(shares.values()), 1


def horvitz_thompson(records, parameters_of, intervals):
    """By (group, session, state): N, and its variance given the parameters."""
    sizes, variances = Counter(), Counter()
    for record in records:
        for s, (visits, state) in enumerate(zip(sessions(intervals), states_seen(record, intervals), strict=True), 1):
            if state:
                any_capture = within(record, parameters_of(record), visits, session=s, f=state)[1]
                sizes[record.group, s, state] += record.count / any_capture
                variances[record.group, s, state] += record.count * (1 - any_capture) / any_capture**2
    return sizes, variances
