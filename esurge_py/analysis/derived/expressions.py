"""Evaluating `[NAME =] EXPRESSION`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from esurge_py.analysis.derived.call_arguments import split_arguments
from esurge_py.analysis.derived.family_quantities import family_quantities
from esurge_py.analysis.derived.markov import CHAINS, chain
from esurge_py.analysis.derived.parameter_sets import ParameterSets
from esurge_py.analysis.derived.quantities import Quantity, aggregate, combine
from esurge_py.analysis.derived.references import reference, step_names
from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing, shorten, suggestion
from esurge_py.design.beta_blocks import WORDS, Abundances, BetaBlock
from esurge_py.language.spans import Span, parse_line
from esurge_py.likelihood.inclusion import derives_abundance

_ADVICE = "Write arithmetic on parameters, as in 'gap = transition.1(group=1) - transition.1(group=2)'."
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "logit": logit,
    "expit": expit,
}
_NAMED = {"time": "occasions", "group": "groups", "session": "sessions", "state": "states"}
_AGGREGATES: dict[str, Callable[..., Array]] = {"sum": np.sum, "prod": np.prod, "mean": np.mean}


@dataclass(frozen=True)
class OfBeta:
    """An element that is what one beta of a block stands for."""

    block: BetaBlock
    member: int

    @property
    def index(self) -> int:
        """Among the free betas."""
        return int(self.block.places[self.member])


def evaluate(sets: ParameterSets, expressions: Sequence[str]) -> dict[str, Quantity]:
    """By name, or by their text where they have none. A later expression may use an earlier name."""
    results: dict[str, Quantity] = {}
    for text in expressions:
        tree, whole = parse_line("expression", text, "expression", _ADVICE)
        name = str(tree.children[0]) if len(tree.children) == 2 else text.strip()
        if name in results:
            raise InputError(f"'{shorten(name)}' is defined twice. Give each expression its own name.")
        with np.errstate(all="ignore"):
            results[name] = _Evaluator(sets, results, whole).value(tree.children[-1], 0)
    limits.check(sum(map(len, results.values())), limits.DERIVED, "derived quantities", "Name fewer levels.")
    return results


class _Evaluator:
    def __init__(self, sets: ParameterSets, earlier: dict[str, Quantity], whole: Span) -> None:
        self._sets, self._earlier, self._whole = sets, earlier, whole
        self._steps = step_names(sets.design)

    def value(self, tree: Any, depth: int) -> Quantity:
        span = self._whole.of(tree)
        if depth > limits.BRACKET_DEPTH:
            raise span.error(f"this nests past the limit of {limits.BRACKET_DEPTH}. Name its parts.")
        if tree.data == "number":
            return Quantity(np.full((len(self._sets.betas), 1), float(tree.children[0])))
        if tree.data in ("name", "call"):
            return self._call(str(tree.children[0]), tree.children[1:], span, depth)
        if tree.data == "negative":
            return self.value(tree.children[1], depth + 1).mapped(np.negative)
        if tree.data == "power":
            base, exponent = (self.value(child, depth + 1) for child in tree.children)
            constant = tree.children[1].data == "number"
            return replace(combine(base, exponent, np.power, span), probability=base.probability and constant)
        if tree.data not in ("sum", "product"):
            raise span.error("a range, list or quoted name belongs inside a parameter, as in transition.1(time=2:4).")
        result = self.value(tree.children[0], depth + 1)
        for sign, child in zip(tree.children[1::2], tree.children[2::2], strict=True):
            other = self.value(child, depth + 1)
            from_one = sign == "-" and not result.labels and bool((result.values == 1).all())
            probability = other.probability and (from_one or (sign == "*" and result.probability))
            result = replace(combine(result, other, _OPERATORS[sign], span), probability=probability)
        return result

    def _call(self, name: str, arguments: Sequence[Any], span: Span, depth: int) -> Quantity:
        if name in self._earlier and not arguments:
            return self._earlier[name]
        steps = [step for known, step in self._steps.items() if known.lower() == name.lower()]
        if name in self._steps or len(steps) == 1:
            return reference(self._sets, self._steps.get(name, steps[0]), arguments, self._whole, span)
        if name in CHAINS:
            return chain(self._sets, name, arguments, self._whole, span)
        if name in WORDS:
            return self._of_betas(name, arguments, span)
        if name not in _FUNCTIONS and name not in _AGGREGATES:
            own = family_quantities(self._sets)
            if name.lower() in own:
                return self._narrowed(own[name.lower()], name, arguments, span)
            hint = suggestion(name, [*own, *self._steps, *self._earlier, *CHAINS, *WORDS, *_FUNCTIONS, *_AGGREGATES])
            hint = " The natural logarithm is log." if name.lower() == "ln" else hint
            raise span.error(f"unknown name '{shorten(name)}'.{hint} The steps are {listing(self._steps, 30)}.")
        if len(arguments) != 1 or arguments[0].data == "keyword":
            raise span.error(f"'{name}' takes one expression, as in {name}(transition.1(time=1:3)).")
        inner = self.value(arguments[0], depth + 1)
        if name in _FUNCTIONS:
            return inner.mapped(_FUNCTIONS[name], name == "expit" or (name == "sqrt" and inner.probability))
        return replace(aggregate(inner, _AGGREGATES[name], span), probability=inner.probability and name != "sum")

    def _of_betas(self, word: str, arguments: Sequence[Any], span: Span) -> Quantity:
        design, data = self._sets.design, self._sets.data
        blocks = (BetaBlock(np.arange(len(design.free))), *design.beta_blocks(data))
        block = next(block for block in blocks if block.word == word)
        if not len(block):
            if isinstance(block, Abundances) and derives_abundance(design):
                raise span.error("here abundance is no parameter, as it also varies with who is seen. See its table.")
            raise span.error(f"this model has 0 of these. Name one by its number, as in {word}(1).")
        values = block.value(self._sets.betas[:, block.places])
        parts = tuple(OfBeta(block, member) for member in range(len(block)))
        return self._narrowed(Quantity(values, labels=block.coordinates, parts=parts), word, arguments, span)

    def _narrowed(self, whole: Quantity, name: str, arguments: Sequence[Any], span: Span) -> Quantity:
        """The elements at the levels that the arguments give. A coordinate with one level left drops away."""
        keys = list(whole.labels)
        positional, named, covariates = split_arguments(arguments, self._whole, keys, self._sets.data)
        if covariates != tuple(self._sets.data.covariate_means):
            raise span.error(f"'{name}' takes no covariates. Write it out from the parameters, which do.")
        if positional and (named or len(positional) > 1 or len(keys) > 1):
            raise span.error(f"say which coordinate this is, as in {name}({keys[-1]}=1).")
        given, rows = dict(zip(keys, positional, strict=False)) | dict(named), np.arange(len(whole))
        for key, argument in given.items():
            own = whole.labels[key]
            levels = argument.levels(key, int(own.max()), self._sets.design.spec.names.get(_NAMED.get(key, ""), ()))
            rows = np.concatenate([rows[own[rows] == level] for level in levels])
        if not len(rows):
            raise span.error(f"'{name}' has no value there. Leave out the brackets to see those that it has.")
        listed = tuple(key for key, argument in given.items() if argument.is_list)
        labels = {key: own[rows] for key, own in whole.labels.items() if key in listed or np.ptp(own[rows])}
        parts = tuple(whole.parts[row] for row in rows) if whole.parts else ()
        return replace(whole, values=whole.values[:, rows], labels=labels, listed=listed, parts=parts)


def label_columns(sets: ParameterSets, quantities: dict[str, Quantity]) -> dict[str, list[Any]]:
    """The columns that say what each element is: its expression's name and its coordinates."""
    names = sets.design.spec.names
    columns: dict[str, list[Any]] = {"name": [name for name, q in quantities.items() for _ in range(len(q))]}
    for coordinate in dict.fromkeys(label for quantity in quantities.values() for label in quantity.labels):
        columns[coordinate] = []
        for q in quantities.values():
            columns[coordinate] += q.labels[coordinate].tolist() if coordinate in q.labels else [None] * len(q)
        if known := names.get(_NAMED.get(coordinate, "")):
            columns[f"{coordinate}_name"] = [level and known[level - 1] for level in columns[coordinate]]
    return columns


def element_names(columns: dict[str, list[Any]]) -> list[str]:
    coordinates = [name for name in columns if name != "name" and not name.endswith("_name")]
    details = [
        ",".join(f"{c}={columns[c][k]}" for c in coordinates if columns[c][k]) for k in range(len(columns["name"]))
    ]
    return [f"{name}[{detail}]" if detail else name for name, detail in zip(columns["name"], details, strict=True)]
