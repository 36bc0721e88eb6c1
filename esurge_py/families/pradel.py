"""Pradel's models of a population's growth, in Link and Barker's form. `likelihood/coupling.py` has the arithmetic."""

from collections.abc import Collection
from dataclasses import replace

from esurge_py.base.errors import InputError, listing
from esurge_py.data.histories import Histories
from esurge_py.families.derived import Series, Values
from esurge_py.families.family import BuiltIn
from esurge_py.families.templates import AGE_WORDS, Chain, Template, step
from esurge_py.language.arrangement import Arrangement
from esurge_py.language.conditioning import SEEN
from esurge_py.language.statement import ModelSpec

_FORMS = ("recruitment", "growth", "seniority")
_WHOLE = "it is a rate of the whole population, marked or not. Use groups, or --pattern cjs for survival alone."


class Pradel(BuiltIn):
    name = "pradel"
    description = "Survival, detection, and one of recruitment, growth and seniority, which gives the other two."
    conditioning = SEEN
    conditionings = (SEEN,)

    def build(self, n: int, form: str = _FORMS[0]) -> Template:
        chain = Chain(["not entered", "alive", "dead"])
        chain.add("Survival", chain.states, {"alive": ("alive", "dead")})
        chain.add(form.capitalize(), chain.states, {"not entered": ("alive", "not entered")})
        detection = step("Detection", 2, [([], 0), ([1], 0), ([], 0)])
        refused = dict.fromkeys((*AGE_WORDS, "ind"), _WHOLE)
        return replace(
            chain.template([(step("Initial", 2, [([1], 0)]), "i")], [(detection, "i")]),
            # The population at the first occasion is both the scale of what follows and those who are present.
            fix=("initial.1:i=0.5",),
            arrangement=Arrangement(coupling=form, refused={"transition.1": refused, "transition.2": refused}),
            interval_step=1,
        )

    def for_parameters(self, template: Template, named: Collection[str]) -> Template:
        forms = [form for form in _FORMS if form in named]
        if len(forms) > 1:
            raise InputError(f"{listing(forms)}: with survival, any one of these gives the others. Name only one.")
        return self.build(1, forms[0]) if forms else template

    def why_no_ucare(self, spec: ModelSpec) -> str:
        """They test the part of the likelihood that follows first capture."""
        return ""

    def derived(self, spec: ModelSpec, data: Histories, values: Values) -> dict[str, Series]:
        form = spec.arrangement.coupling
        survival, own = values.by_time("Survival"), values.by_time(form.capitalize())
        growth = {"recruitment": survival + own, "growth": own, "seniority": survival / own}[form]
        series = {
            "recruitment": Series(growth - survival, is_rate=True),
            "growth": Series(growth, is_rate=True),
            "seniority": Series(survival / growth, probability=True, is_rate=True),
        }
        return {name: one for name, one in series.items() if name != form}


FAMILIES = (Pradel(),)
