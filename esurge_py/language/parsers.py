"""The lark parsers, each built once from its file in `grammars/`."""

from functools import cache

from lark import Lark

from esurge_py.base.files import shipped


@cache
def parser(name: str, start: str = "start") -> Lark:
    grammar = (shipped("grammars") / f"{name}.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start=start, propagate_positions=True, maybe_placeholders=False)
