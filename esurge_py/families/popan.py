"""An open population, with entry."""

from dataclasses import replace

import numpy as np

from esurge_py.data.histories import Histories
from esurge_py.families.derived import Series, Subjects, Values
from esurge_py.families.family import BuiltIn
from esurge_py.families.templates import CALENDAR, Template, assemble, step
from esurge_py.language.conditioning import FIRST_OCCASION
from esurge_py.language.statement import ModelSpec


class Popan(BuiltIn):
    """State k is an animal that is due to enter at occasion k, so the initial probabilities are POPAN's pent."""

    name = "popan"
    description = "Jolly-Seber over N occasions: entry, survival, detection and the superpopulation."
    aliases = ("jolly-seber",)
    sized = True
    conditioning = FIRST_OCCASION
    abundance = True
    implied = (CALENDAR,)

    def build(self, n: int) -> Template:
        waiting = range(1, n)
        entry = step("Entry", n, [(range(n), 0)])
        survival = step("Survival", n + 1, [([0], n), *(([], state) for state in waiting), ([], n)])
        calendar = step("Calendar", n + 1, [([], 0), *(([0], state) for state in waiting), ([], n)])
        detection = step("Detection", 2, [([1], 0), *(([], 0) for _ in range(n))])
        states = ["alive", *(f"enters at {state + 1}" for state in waiting), "dead"]
        transitions = [(survival, "i"), (calendar, CALENDAR)]
        return replace(
            assemble(states, [(entry, "to")], transitions, [(detection, "i")]),
            shortcuts={"due": "&".join(f"f({state + 1}).t({state})" for state in waiting)},
            fix=("transition.2:due=1", "transition.2:others=0") if n > 2 else ("transition.2:due=1",),
        )

    def default_size(self, highest_code: int, occasions: int) -> int:
        return max(occasions, 2)

    def derived(self, spec: ModelSpec, data: Histories, values: Values) -> dict[str, Series]:
        """B_t enter after occasion t, and N_(t+1) = (N_t - losses on capture) S^d + B_t."""
        if not spec.abundance or len(spec.names["states"]) != data.occasions + 1:
            return {}
        entries = values.abundance()[:, None] * values.first_row("Entry")
        survival = values.by_time("Survival") ** np.array(spec.intervals or 1.0)
        sizes, lost = entries.copy(), np.zeros((data.groups, data.occasions))
        np.add.at(lost, (data.group, data.last), data.count * data.removed)
        for time in range(1, data.occasions):
            sizes[:, time] += (sizes[:, time - 1] - lost[:, time - 1]) * survival[:, time - 1]
        return {"population": Series(sizes), "entries": Series(entries[:, 1:])}

    def about_derived(self, spec: ModelSpec, data: Histories, subjects: Subjects) -> str:
        return "'population' is the number present at each occasion, and 'entries' the new ones present at the next."


FAMILIES = (Popan(),)
