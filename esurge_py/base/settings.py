"""The options that all random work shares, and how it reports its progress."""

from collections.abc import Callable

from esurge_py.base.options import Whole

# Called with the work done and the work in all.
Progress = Callable[[int, int], None]
SEED: Whole[int] = Whole(1, "Random seed.")
WORKERS: Whole[int | None] = Whole(None, "Cores to use. Default: all.", least=1, key="")
