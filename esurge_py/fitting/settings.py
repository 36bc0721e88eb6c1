"""How a model is fitted, as opposed to what it is."""

from dataclasses import dataclass

from esurge_py.base.options import Choice, Positive, Switch, Whole
from esurge_py.base.settings import SEED, WORKERS

MOST_STARTS = 10_000


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    # All the models of a study share one c-hat, so it is no key of a model.
    c_hat: Positive[float] = Positive(1.0, "Overdispersion: scales the SEs and the QAIC.", key="")
    starts: Whole[int | None] = Whole(
        None,
        "Exactly N starts: the first from the initial values, the rest random. Default: a search that stops early if "
        "its starts agree, and goes on if not.",
        least=1,
        most=MOST_STARTS,
    )
    seed: Whole[int] = SEED
    evaluate: Switch = Switch("Do not optimise: report the model at the initial values.")
    max_iterations: Whole[int] = Whole(5_000, "For each start.", least=1)
    kernel: Choice[str] = Choice("auto", "With auto, it is chosen by the size of the job.", ("auto", "numpy", "numba"))
    workers: Whole[int | None] = WORKERS
