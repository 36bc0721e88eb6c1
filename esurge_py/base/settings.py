"""The options that many verbs share, and how long work reports its progress."""

from collections.abc import Callable

from esurge_py.base.options import Whole

# Called with the work done and the work in all.
Progress = Callable[[int, int], None]
PLOT_FORMATS = ("png", "svg", "pdf")
SEED: Whole[int] = Whole(1, "Random seed.")
WORKERS: Whole[int | None] = Whole(None, "Cores to use. Default: all.", least=1, key="")
