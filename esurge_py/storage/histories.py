"""The histories that a saved result carries, so that it never depends on another file."""

from dataclasses import asdict
from typing import Any

import numpy as np

from esurge_py.base.errors import Note
from esurge_py.data.events import events_from_codes
from esurge_py.data.histories import GroupFactor, Histories
from esurge_py.data.notations.choice import notation_of
from esurge_py.data.options import DataOptions
from esurge_py.storage import migrations


def histories_document(data: Histories) -> dict[str, Any]:
    symbols = np.array([*data.codes, "."])
    if symbols.itemsize == 4:
        events = np.ascontiguousarray(symbols[data.events]).view(f"U{data.occasions}").ravel().tolist()
    else:
        events = symbols[data.events].tolist()
    return {
        "events": events,
        "codes": data.codes,
        "group": (data.group + 1).tolist(),
        "count": np.where(data.removed, -data.count, data.count).tolist(),
        "covariates": np.where(np.isnan(data.covariates), None, data.covariates).T.tolist(),  # type: ignore[call-overload]
        "line": data.line.tolist(),
        "group_names": data.group_names,
        "group_factors": dict(data.group_factors),
        "covariate_names": data.covariate_names,
        "factors": dict(data.factors),
        "occasion_names": data.occasion_names,
        "intervals": data.intervals,
        "session_names": data.session_names,
        **({} if data.ids is None else {"ids": data.ids.tolist()}),
        "live_dead": data.notation.live_dead,
        "kind": data.notation.kind,
        "notes": [asdict(note) for note in data.notes],
    }


def stored_histories(document: dict[str, Any], options: DataOptions) -> Histories:
    stored = document["histories"]
    notes = stored.get("notes", ())
    if document["format"] == 1:
        notes = map(migrations.note_from_format_1, notes)
    count = np.array(stored["count"], float)
    kind = stored.get("kind", "live-dead" if stored["live_dead"] else "")
    return Histories(
        events=events_from_codes(stored["events"], stored["codes"]),
        group=np.array(stored["group"], np.int64) - 1,
        count=abs(count),
        removed=count < 0,
        covariates=np.array(stored["covariates"], float).reshape(-1, len(count)).T,
        line=np.array(stored["line"], np.int64),
        codes=tuple(stored["codes"]),
        group_names=tuple(stored["group_names"]),
        group_factors={name: GroupFactor(*map(tuple, one)) for name, one in stored.get("group_factors", {}).items()},
        covariate_names=tuple(stored["covariate_names"]),
        factors={name: tuple(levels) for name, levels in stored["factors"].items()},
        occasion_names=tuple(stored.get("occasion_names", ())),
        intervals=tuple(stored.get("intervals", ())),
        session_names=tuple(stored.get("session_names", ())),
        ids=np.array(stored["ids"], object) if "ids" in stored else None,
        notation=notation_of(kind, options.lead_in, tuple(stored["codes"])),
        source=document["data"]["source"],
        notes=tuple(Note(**note) for note in notes),
        options=options,
    )
