"""Marked animals in classes that are never observed."""

from esurge_py.families.family import BuiltIn
from esurge_py.families.templates import Template, assemble, detection_step, numbered, shares, survival_step


class Mixture(BuiltIn):
    name = "mixture"
    description = "N hidden classes, which by default differ in detection."
    aliases = ("finite-mixture",)
    sized = True

    def build(self, n: int) -> Template:
        event = [detection_step([1] * n, "firste+nexte.f")]
        return assemble([*numbered("class", n), "dead"], shares(n), [survival_step(n)], event)

    def default_size(self, highest_code: int, occasions: int) -> int:
        return 2


FAMILIES = (Mixture(),)
