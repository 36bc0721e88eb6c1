"""Pollock's robust design: closed sessions of several visits, with survival and temporary emigration between them.

An animal is here or away, in one of N states. Its history is conditional on its being seen in its first session, which
is Huggins' form. The full likelihood adds each session's number unseen (`likelihood/terms.py`).
"""

from dataclasses import replace

from esurge_py.data.histories import Histories
from esurge_py.families.family import BuiltIn
from esurge_py.families.templates import AGE_WORDS, Chain, Template, named_by_codes, numbered, start_in_first, step
from esurge_py.language.arrangement import Arrangement
from esurge_py.language.conditioning import FIRST_SESSION, SEEN, Conditioning

_NO_AGES = (
    "within a session, the marked and the unmarked share their detection. For a response to capture, write "
    "'recapture'; for classes of animal, use a factor of the data."
)


class Robust(BuiltIn):
    name = "robust"
    description = "Robust design: survival, temporary emigration and each session's abundance, in N states."
    aliases = ("robust-design",)
    sized = True
    has_sessions = True
    conditioning = FIRST_SESSION
    conditionings = (SEEN,)
    abundance = True

    def build(self, n: int) -> Template:
        here = numbered("state", n) if n > 1 else ["here"]
        away = [f"away from {state}" for state in here] if n > 1 else ["away"]
        chain = Chain([*here, *away, "dead"])
        chain.add("Survival", chain.states, {state: (state, "dead") for state in (*here, *away)})
        if n > 1:
            moves = {state: (side, state) for side in (here, away) for state in side}
            chain.add("Movement", chain.states, moves, sentence="f.to")
        leaving = {start: (out, home) for home, out in zip(here, away, strict=True) for start in (home, out)}
        chain.add("Emigration", chain.states, leaving)
        detection = step("Detection", n + 1, [*(([code], 0) for code in range(1, n + 1)), *[([], 0)] * (n + 1)])
        same = (*range(1, n + 1), *range(1, n + 1), 2 * n + 1)
        alike = {f"transition.{number}": same for number in range(1, len(chain.steps))}
        return replace(
            chain.template(start_in_first(2 * n), [(detection, "i")]),
            shortcuts={"presence": f"f(1:{n},{n + 1}:{2 * n})"} if n > 1 else {},
            arrangement=Arrangement(alike=alike, refused={"event.1": dict.fromkeys(AGE_WORDS, _NO_AGES)}),
            interval_step=1,
        )

    def default_size(self, highest_code: int, occasions: int) -> int:
        return max(highest_code, 1)

    def conditioned(self, asked: Conditioning | None, template: Template) -> tuple[Conditioning, bool]:
        """`seen` asks for Huggins' form."""
        return FIRST_SESSION, super().conditioned(asked, template)[1]

    def state_names(self, template: Template, data: Histories) -> tuple[str, ...]:
        n = len(template.states) // 2
        here = named_by_codes(template.states[:n], data.codes[1:], hidden=0)
        return (*here, *(f"away from {state}" for state in here), "dead") if n > 1 else template.states


FAMILIES = (Robust(),)
