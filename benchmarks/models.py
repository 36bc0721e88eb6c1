"""A model from the words of `esurge fit`."""

from collections.abc import Sequence
from typing import Any

from esurge_py.api.inputs import read_and_design
from esurge_py.api.options import DesignOptions
from esurge_py.api.reporter import Reporter
from esurge_py.cli.fitting import fit
from esurge_py.cli.options import build
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design


def compiled(data: Any, words: Sequence[str]) -> tuple[Histories, Design]:
    flags = fit.make_context("fit", ["unused", *words]).params
    return read_and_design(data, build(DesignOptions, flags), Reporter())
