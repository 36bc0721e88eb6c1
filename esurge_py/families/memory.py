"""Marked animals whose state is a pair of sites: the last and the present."""

from esurge_py.base import limits
from esurge_py.families.family import BuiltIn
from esurge_py.families.templates import PatternRow, Template, assemble, detection_step, shares, step, survival_step


class Memory(BuiltIn):
    name = "memory"
    description = "Movement between N sites depends on the previous site as well as the present one."
    sized = True

    def build(self, n: int) -> Template:
        limits.check(n * n, limits.STATES, "memory template, states", "Use fewer sites.")
        pairs = [(before, now) for before in range(n) for now in range(n)]
        rows: list[PatternRow] = [(range(now * n, now * n + n), now * n + now) for _, now in pairs]
        movement = step("Movement", n * n + 1, [*rows, ([], n * n)])
        return assemble(
            [*(f"{before + 1} then {now + 1}" for before, now in pairs), "dead"],
            shares(n * n),
            [survival_step(n * n), (movement, "f.to")],
            [detection_step([now + 1 for _, now in pairs])],
        )

    def default_size(self, highest_code: int, occasions: int) -> int:
        return max(highest_code, 2)


FAMILIES = (Memory(),)
