"""Writing and running small studies of the simulated example."""

import json

from tests.helpers import EXAMPLE, run_json, write

TOP = f"format = 1\ndata = {json.dumps(str(EXAMPLE))}\nstarts = 2\n"


def select(text, *flags):
    return run_json("select", write("study.toml", text), "--out", "out", *flags)


def model(name, survival, **keys):
    lines = [
        f"{key} = {json.dumps(value)}" for key, value in {"name": name, "transition": [survival, "f"], **keys}.items()
    ]
    return "[[models]]\n" + "\n".join(lines) + "\n"


def refitted(ranking):
    return sorted(row["name"] for row in ranking["models"] if not row["reused"])
