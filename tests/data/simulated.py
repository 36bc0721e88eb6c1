"""Simulated animals, and ways to write them down."""

import random

from esurge_py.data.options import DataOptions
from esurge_py.data.reader import parse_data


def cjs_histories(animals=80, occasions=4, seed=1):
    rng, histories = random.Random(seed), []
    for _ in range(animals):
        history, alive = "0" * rng.randrange(occasions) + "1", True
        while len(history) < occasions:
            alive = alive and rng.random() < 0.8
            history += "1" if alive and rng.random() < 0.6 else "0"
        histories.append(history)
    return histories


HISTORIES = cjs_histories()


def table(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def read(content, **options):
    return parse_data(content if isinstance(content, bytes) else content.encode(), "d", DataOptions(**options))


def texts(data):
    return [data.text(row) for row in range(len(data.count))]


def flags(data):
    return [note.flag for note in data.notes if note.warning]
