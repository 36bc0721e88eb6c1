"""A population without births, deaths or movement."""

from esurge_py.data.histories import Histories
from esurge_py.families.family import BuiltIn, SampleSize
from esurge_py.families.templates import Template, assemble, detection_step, numbered, shares, staying
from esurge_py.language.conditioning import FIRST_OCCASION, SEEN
from esurge_py.language.statement import ModelSpec


class Closed(BuiltIn):
    name = "closed"
    description = "A closed population and its size, with N hidden classes of detection."
    sized = True
    conditioning = FIRST_OCCASION
    abundance = True

    def build(self, n: int) -> Template:
        states = [*(numbered("class", n) if n > 1 else ["present"]), "unused"]
        return assemble(states, shares(n), staying(n), [detection_step([1] * n, "f")])


class Huggins(Closed):
    name = "huggins"
    description = "A closed population, given that an animal is seen: individual covariates, and N hidden classes."
    conditioning = SEEN
    conditionings = (SEEN,)
    abundance = False

    def sample_size(self, spec: ModelSpec, data: Histories) -> SampleSize:
        return SampleSize(float(data.count @ (data.last >= 0)) * data.occasions, "animal-occasions")


FAMILIES = (Closed(), Huggins())
