"""What the occasions are called in a sentence, an expression and a covariate table."""

from collections.abc import Mapping, Sequence

from esurge_py.data.histories import Histories


def occasion_labels(data: Histories, names: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    """From a model's `names`; or else their numbers in the file, which has no lead-in."""
    numbers = tuple(str(number) for number in range(1, data.occasions + 1))
    return tuple(names.get("occasions") or data.notation.with_lead_in_name(numbers)[: data.occasions])
