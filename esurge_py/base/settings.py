"""The options that many verbs share, and how long work reports its progress."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from esurge_py.base.options import Choices, Switch, Whole

# Called with the work done and the work in all.
Progress = Callable[[int, int], None]
SEED: Whole[int] = Whole(1, "Random seed.")
WORKERS: Whole[int | None] = Whole(None, "Cores to use. Default: all.", least=1, key="")
PLOTS = Choices("Also save the report's figures as png, svg or pdf. Repeatable.", ("png", "svg", "pdf"))
XLS = Switch("Also write the workbook as E-SURGE's .xls.")


@dataclass(frozen=True, kw_only=True)
class Extras:
    """The files that are wanted beside the usual ones. Each of the `tables` becomes NAME-KEY.csv."""

    report: Switch = Switch("Also write the HTML report.", flags=["--report", "--html"])
    plots: Choices = PLOTS
    xls: Switch = XLS
    tables: Mapping[str, Any] = field(default_factory=dict)
