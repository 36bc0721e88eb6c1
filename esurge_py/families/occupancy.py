"""Sites that are visited repeatedly."""

from dataclasses import replace

import numpy as np

from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.families.derived import Series, Subjects, TrueAges, Values
from esurge_py.families.family import BuiltIn, SampleSize
from esurge_py.families.templates import AGE_WORDS, Chain, PatternRow, Template, assemble, numbered, staying, step
from esurge_py.language.arrangement import Arrangement
from esurge_py.language.conditioning import FIRST_OCCASION
from esurge_py.language.statement import ModelSpec


class Occupancy(BuiltIn):
    name = "occupancy"
    description = "Single-season occupancy, with N ordered states that may be recorded as a lower one."
    sized = True
    kind = "sites"
    conditioning = FIRST_OCCASION

    def build(self, n: int) -> Template:
        detection = step("Detection", n + 1, [([], 0), *(([s], 0) for s in range(1, n + 1)), ([], 0)])
        event = [(detection, "f")]
        if n > 1:
            rows: list[PatternRow] = [(range(1, s + 1), 1) for s in range(1, n + 1)]
            event.append((step("Classification", n + 1, [([], 0), *rows]), "f.to"))
        initial = [(step("Occupancy", n + 1, [(range(n + 1), 0)]), "to")]
        states = ["unoccupied", *(numbered("occupied", n) if n > 1 else ["occupied"]), "unused"]
        return assemble(states, initial, staying(n + 1), event)

    def default_size(self, highest_code: int, occasions: int) -> int:
        return max(highest_code, 1)


class DynamicOccupancy(BuiltIn):
    name = "dynamic-occupancy"
    description = "Occupancy over seasons of several visits, with colonisation and extinction between them."
    aliases = ("multi-season",)
    kind = "sites"
    has_sessions = True
    conditioning = FIRST_OCCASION
    conditionings = (FIRST_OCCASION,)

    def build(self, n: int) -> Template:
        chain = Chain(["unoccupied", "occupied", "unused"])
        chain.add("Colonisation", [*chain.states, "colonised"], {"unoccupied": ("colonised", "unoccupied")})
        chain.add("Extinction", chain.states, {"occupied": ("unoccupied", "occupied")}, {"colonised": "occupied"})
        initial, detection = step("Occupancy", 2, [([1], 0)]), step("Detection", 2, [([], 0), ([1], 0), ([], 0)])
        refused = dict.fromkeys(AGE_WORDS, "a site has no age. Write session, visit or recapture.")
        return replace(
            chain.template([(initial, "i")], [(detection, "i")]),
            arrangement=Arrangement(refused=dict.fromkeys(("transition.1", "transition.2", "event.1"), refused)),
            interval_step=0,
        )

    def sample_size(self, spec: ModelSpec, data: Histories) -> SampleSize:
        openings = np.flatnonzero(np.diff(spec.arrangement.sessions, prepend=-1))
        visited = np.logical_or.reduceat(data.events != UNOBSERVED, openings, axis=1)
        return SampleSize(float(data.count @ visited.sum(axis=1)), "site-seasons surveyed")

    def subjects(self, spec: ModelSpec, data: Histories, ages: TrueAges | None) -> Subjects:
        """Every site. A value that a site never needed is put at its mean."""
        covariates = np.where(np.isnan(data.covariates), data.covariate_means, data.covariates)
        return Subjects(data.group, np.zeros_like(data.group), covariates, data.count)

    def derived(self, spec: ModelSpec, data: Histories, values: Values) -> dict[str, Series]:
        occupied = [values.by_time("Occupancy")[:, 0]]
        for gain, loss in zip(values.by_time("Colonisation").T, values.by_time("Extinction").T, strict=True):
            occupied.append(occupied[-1] * (1 - loss) + (1 - occupied[-1]) * gain)
        return {"occupied": Series(np.column_stack(occupied), "session", True)}

    def about_derived(self, spec: ModelSpec, data: Histories, subjects: Subjects) -> str:
        return "'occupied' is the occupancy that the model expects in each season, as a mean over the sites."


FAMILIES = (Occupancy(), DynamicOccupancy())
