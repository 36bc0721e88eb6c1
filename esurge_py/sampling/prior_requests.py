"""Priors as users write them: `KIND[.STEP]:WHICH=DISTRIBUTION`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from esurge_py.base.errors import InputError, shorten
from esurge_py.base.text import plain, to_number
from esurge_py.data.histories import Histories
from esurge_py.design.compiler import pick_betas
from esurge_py.design.model import Design

_SIZES = {"uniform": (0,), "beta": (2,), "dirichlet": range(1, 501), "normal": (2,), "halfnormal": (1,)}
_CHOICES = (
    "uniform, beta(A,B), dirichlet(A), dirichlet(A,B,...), normal(MEAN,SD) or, for a random effect, halfnormal(SD)"
)


@dataclass(frozen=True)
class PriorRequest:
    place: str
    family: str
    numbers: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.family}({', '.join(f'{number:g}' for number in self.numbers)})" if self.numbers else self.family


def parse_priors(texts: Sequence[str], design: Design, data: Histories) -> dict[int, PriorRequest]:
    """By the index of the free beta. A later prior replaces an earlier one."""
    free, chosen = {beta: index for index, beta in enumerate(design.free.tolist())}, dict[int, PriorRequest]()
    for text in texts:
        place = f"prior '{shorten(text)}'"
        parts = re.fullmatch(r"([^=]+)=\s*([\w-]+)\s*(?:\((.*)\))?\s*", plain(text))
        family = parts[2].lower().replace("-", "").replace("_", "") if parts else ""
        words = parts[3].split(",") if parts and parts[3] else []
        numbers = tuple(number for word in words if (number := to_number(word.strip())) is not None)
        if not parts or len(numbers) != len(words) or len(numbers) not in _SIZES.get(family, ()):
            raise InputError(f"{place}: write KIND[.STEP]:WHICH=DISTRIBUTION, with {_CHOICES}.")
        if min(numbers[1:] if family == "normal" else numbers, default=1) <= 0:
            raise InputError(f"{place}: an SD or shape must be above 0.")
        betas = [free[index] for index in pick_betas(design, data, parts[1], place) if index in free]
        if not betas:
            raise InputError(f"{place}: these betas are all fixed. Free them, or leave out the prior.")
        chosen |= dict.fromkeys(betas, PriorRequest(place, family, numbers))
    return chosen
