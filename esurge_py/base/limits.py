"""Limits of size and nesting. `docs/limits.md` lists them, and a test keeps the two alike."""

from esurge_py.base.errors import InputError

DATA_BYTES = 500_000_000
MODEL_FILE_BYTES = 5_000_000
UNPACKED_WORKBOOK_BYTES = 1_000_000_000
OCCASIONS = 5_000
TABLE_COLUMNS = 20_000
GROUPS = 1_000
STATES = 500
STEPS = 30
BETAS = 3_000
SAVED_BETAS = 8_000
CELLS = 5_000_000
TABLE_CELLS = 20_000_000
ARRAY_ENTRIES = 200_000_000
NODES = 2_000_000
NODE_STEPS = 50_000_000_000
BASIS_FUNCTIONS = 100
PRODUCT_COLUMNS = 100_000
SENTENCE_CHARACTERS = 100_000
RANGE_LENGTH = 10_000
BRACKET_DEPTH = 100
EXPANDED_TERMS = 10_000
MODELS = 5_000
DERIVED = 3_000


def check(amount: float, limit: int, what: str, remedy: str) -> None:
    if amount > limit:
        raise InputError(f"{what}: {amount:,.0f} is past the limit of {limit:,}. {remedy}")
