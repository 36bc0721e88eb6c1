"""Marked animals that are caught alive, found dead or resighted, with every report counted in its own interval.

What befalls an animal in an interval is a chain of transition steps, one for each parameter. It ends in a state that
remembers the report, such as 'found dead', and the next occasion's event tells it.
"""

from dataclasses import replace

import numpy as np

from esurge_py.base.errors import InputError
from esurge_py.data.histories import Histories
from esurge_py.families.family import BuiltIn, SampleSize
from esurge_py.families.templates import Chain, Template, numbered, start_in_first, step
from esurge_py.language.arrangement import Arrangement
from esurge_py.language.conditioning import FIRST_CAPTURE, FIRST_STATE
from esurge_py.language.statement import ModelSpec

HERE, AWAY, FOUND, DEAD = "here", "away", "found dead", "dead"


def live_releases(data: Histories) -> SampleSize:
    recovery = 2 if data.notation.kind == "barker" else len(data.codes) - 1
    if data.notation.live_dead:
        captures = data.notation.to_written(data.events)[:, 0::2] > 0
    else:
        captures = data.seen & (data.events != recovery)
    lost = data.removed & (data.events[np.arange(len(data.count)), data.last] != recovery)
    return SampleSize(float(data.count @ (captures.sum(axis=1) - lost)), "live releases")


class Recoveries(BuiltIn):
    kind = "live-dead"
    conditionings = (FIRST_CAPTURE, FIRST_STATE)

    def sample_size(self, spec: ModelSpec, data: Histories) -> SampleSize:
        return live_releases(data)


class Burnham(Recoveries):
    name = "burnham"
    description = "Live recaptures and dead recoveries, with fidelity: an animal may leave for good, and be found."

    def build(self, n: int) -> Template:
        chain = Chain([HERE, AWAY, FOUND, DEAD])
        chain.add("Survival", [HERE, AWAY, DEAD, "died"], {HERE: (HERE, "died"), AWAY: (AWAY, "died")}, {FOUND: DEAD})
        chain.add("Recovery", chain.states, {"died": (FOUND, DEAD)})
        chain.add("Fidelity", chain.states, {HERE: (HERE, AWAY)})
        detection = step("Detection", 3, [([1], 0), ([], 0), ([], 2), ([], 0)])
        template = chain.template(start_in_first(3), [(detection, "firste+nexte")])
        return replace(template, arrangement=Arrangement(alike={"transition.1": (1, 1, 3, 4)}, ends_early=(3,)))


class Barker(Recoveries):
    name = "barker"
    description = "Burnham's model with live resightings between occasions, and with return."
    kind = "barker"

    def build(self, n: int) -> Template:
        seen = {HERE: "here, resighted", AWAY: "away, resighted", DEAD: "resighted, then dead"}
        chain = Chain([HERE, AWAY, seen[HERE], seen[AWAY], FOUND, seen[DEAD], DEAD])
        living = {start: (place, "died") for place in (HERE, AWAY) for start in (place, seen[place])}
        chain.add("Survival", [HERE, AWAY, DEAD, "died"], living, {FOUND: DEAD, seen[DEAD]: DEAD})
        reported = [HERE, AWAY, FOUND, "not found", DEAD]
        chain.add("Recovery", reported, {"died": (FOUND, "not found")})
        chain.add("Fidelity", [*reported, "leaving"], {HERE: (HERE, "leaving")})
        chain.add("Return", reported, {AWAY: (HERE, AWAY)}, {"leaving": AWAY})
        resighted = [HERE, AWAY, seen[HERE], seen[AWAY], FOUND, "not found", DEAD]
        chain.add("Resighting", resighted, {place: (seen[place], place) for place in (HERE, AWAY)})
        chain.add("Resighting_dead", chain.states, {"not found": (seen[DEAD], DEAD)})
        detection = step("Detection", 5, [([1], 0), ([], 0), ([4], 3), ([], 3), ([], 2), ([], 3), ([], 0)])
        alike = {"transition.1": (1, 1, 1, 1, 5, 6, 7), "transition.5": (1, 1, 3, 3, 5, 6, 7)}
        return replace(
            chain.template(start_in_first(6), [(detection, "firste+nexte")]),
            arrangement=Arrangement(alike=alike, ends_early=(3, 4)),
            fix=("event.1:firste=1",),
        )


class Brownie(Recoveries):
    """Survival acts on those that were not recovered, and `likelihood/coupling.py` makes it that of all."""

    name = "brownie"
    description = "Dead recoveries alone: survival, and the chance that a live animal is recovered in the interval."
    implied = ("firste+nexte",)

    def build(self, n: int) -> Template:
        chain = Chain(["alive", FOUND, DEAD])
        chain.add("Recovery", chain.states, {"alive": (FOUND, "alive")}, {FOUND: DEAD})
        chain.add("Survival", chain.states, {"alive": ("alive", DEAD)})
        marking = step("Marking", 3, [([1], 0), ([], 2), ([], 0)])
        return replace(
            chain.template(start_in_first(2), [(marking, "firste+nexte")]),
            arrangement=Arrangement(coupling="brownie", ends_early=(2,)),
            fix=("event.1:nexte=0",),
            interval_step=2,
        )

    def check(self, data: Histories) -> None:
        if (again := (data.events == 1).sum(axis=1) > 1).any():
            raise InputError(
                f"{data.source}, {data.who(np.flatnonzero(again))}: an animal is caught alive again, but Brownie's "
                "model has dead recoveries alone. Use --pattern burnham."
            )


def with_states(n: int) -> Template:
    """`live-dead:N`. An animal is recovered at the rate of the state in which it began the interval."""
    alive = numbered("state", n)
    died = [f"died in {state}" for state in alive]
    chain = Chain([*alive, FOUND, DEAD])
    chain.add("Survival", [*alive, *died, DEAD], {a: (a, d) for a, d in zip(alive, died, strict=True)}, {FOUND: DEAD})
    chain.add("Recovery", chain.states, dict.fromkeys(died, (FOUND, DEAD)))
    chain.add("Movement", chain.states, {state: (alive, state) for state in alive}, sentence="f.to")
    detection = step("Detection", n + 2, [*(([code], 0) for code in range(1, n + 1)), ([], n + 1), ([], 0)])
    initial = step("Initial", n + 1, [(range(n), n - 1)])
    template = chain.template([(initial, "to")], [(detection, "firste+nexte")])
    # In the recovery step, the rows of the dead go by the state that they died in.
    alike = {"transition.2": (*range(1, n + 1), *range(1, n + 1), 2 * n + 1)}
    return replace(template, arrangement=Arrangement(alike=alike, ends_early=(3,)), conditioning=FIRST_STATE)


FAMILIES = (Burnham(), Barker(), Brownie())
