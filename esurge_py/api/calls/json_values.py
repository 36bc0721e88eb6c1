"""Arguments from JSON, and tables to JSON with the type of each column."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from esurge_py.base import tables
from esurge_py.base.errors import InputError, suggestion
from esurge_py.base.options import Option, is_number


def decoded(item: dict[str, Any]) -> Any:
    """For `json.loads`. An object with the key `$columns` is a DataFrame, or without `$names` an array."""
    if "$columns" not in item:
        return item
    if "$names" not in item:
        return np.array(item["$columns"], object).T
    # As R's write.csv() would save it: in an occasion's column, NA is "not observed" and a blank is refused.
    columns = (["NA" if value is None else value for value in column] for column in item["$columns"])
    return pd.DataFrame(dict(enumerate(columns)), dtype=object).set_axis(item["$names"], axis="columns")


def refuse_unknown(given: Mapping[str, Any], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"there is no argument '{name}' here.{suggestion(name, known)}")


def suited(given: Mapping[str, Any], declared: Mapping[str, Option[Any, Any]]) -> dict[str, Any]:
    """Each value in the first of its forms that its option takes; or else as it came, for the option to refuse."""
    refuse_unknown(given, declared)
    return {name: next(filter(declared[name].accepts, _forms(value)), value) for name, value in given.items()}


def _forms(value: Any) -> Iterator[Any]:
    """R does not tell one value from a list of one, and its numbers often carry names that mean nothing."""
    yield value
    if is_number(value):
        yield [value]
    elif isinstance(value, dict):
        yield {key: item if isinstance(item, list) else [item] for key, item in value.items()}
        if all(map(is_number, numbers := list(value.values()))):
            yield numbers[0] if len(numbers) == 1 else numbers
            yield numbers


def encoded(value: Any) -> Any:
    """For `json.dumps`: what it cannot write itself."""
    if isinstance(value, pd.DataFrame):
        return {"$columns": {str(name): _column(column) for name, column in value.items()}}
    return value.item() if isinstance(value, np.generic) else str(value)


def _column(column: pd.Series) -> dict[str, Any]:
    """A column with no value at all is one of numbers, such as standard errors that do not exist."""
    values = [value for (value,) in tables.rows({"": column.to_numpy(object, na_value=None)})]
    kinds = {type(value) for value in values if value is not None}
    if kinds <= {int, float}:
        return {"type": "number", "values": values}
    if kinds == {bool}:
        return {"type": "boolean", "values": values}
    return {"type": "text", "values": [None if value is None else str(value) for value in values]}
