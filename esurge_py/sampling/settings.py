"""How a posterior is sampled."""

from dataclasses import dataclass

from esurge_py.base.options import Positive, Texts, Whole
from esurge_py.base.settings import SEED


@dataclass(frozen=True, kw_only=True)
class SampleSettings:
    priors: Texts = Texts(
        "uniform, beta(A,B), dirichlet(A), normal(MEAN,SD) or halfnormal(SD). Repeatable.",
        "KIND[.STEP]:WHICH=PRIOR",
        flags=["--prior"],
    )
    chains: Whole[int] = Whole(4, "Independent chains.", least=1, most=64)
    warmup: Whole[int] = Whole(1000, "For each chain.", least=10, most=10**7)
    draws: Whole[int] = Whole(1000, "For each chain.", least=10, most=10**7)
    seed: Whole[int] = SEED
    target_accept: Positive[float] = Positive(0.85, "Raise it against divergences.", least=0.5, most=0.999)
