"""True against recovered values, for the model that the data were simulated from."""

from collections import Counter

import numpy as np
from scipy.special import chdtrc

import esurge_py as es
from esurge_py.fitting import uncertainty as u
from esurge_py.output.plots import marks, style
from esurge_py.replication.session import Session
from esurge_py.replication.tables_and_plots import Row, Rows, columns, estimates_of, rows_of, split, with_truth
from esurge_py.sampling.posterior import MOST_OVERLAP
from esurge_py.storage.sections import Plot, Section

_WIDE = 0.5


def outcome(row: Row) -> str:
    """An estimate with any other status than 'estimated' has no interval, whatever limits it carries."""
    if row["status"] != u.ESTIMATED or row["lower"] is None or row["upper"] is None:
        return "no interval"
    return "inside" if row["lower"] <= row["true"] <= row["upper"] else "outside"


def tally(rows: Rows) -> tuple[dict[str, float], list[str]]:
    """The counts, and the same in words. Every row counts, so a fit gains nothing by giving no interval."""
    counts = Counter(map(outcome, rows))
    intervals = counts["inside"] + counts["outside"]
    summary: dict[str, float] = {
        "estimates": len(rows),
        "intervals": intervals,
        "inside": counts["inside"],
        "without_interval": counts["no interval"],
    }
    words = (
        f"Of {len(rows)} estimates, {counts['inside']} have a 95% interval that holds the true value, "
        f"{counts['outside']} have one that misses it, and {counts['no interval']} have none"
    )
    if why := Counter(row["status"] for row in rows if outcome(row) == "no interval"):
        words += f" ({', '.join(f'{status}: {count}' for status, count in why.items())})"
    sentences = [f"{words}."]
    held = [row for row in rows if outcome(row) == "inside" and row["upper"] <= 1]
    if wide := sum(row["upper"] - row["lower"] > _WIDE for row in held):
        sentences.append(f"Among those that hold it, the width is over {_WIDE} for {wide}, which says little.")
    if doubtful := sum(row.get("interval") == u.DOUBTFUL for row in rows):
        sentences.append(f"The interval is marked 'doubtful' for {doubtful}: it may be too narrow, but is counted.")
    return summary, [*sentences, "Estimates that share betas hit or miss together."]


def recovery(session: Session, result: es.Result | es.Posterior) -> list[Section]:
    if (truth := session.truth) is None:
        return []
    estimates = with_truth(rows_of(result.estimates), truth.reduced())
    probabilities = [row for row in estimates if row["status"] not in (u.FIXED, u.UNUSED)]
    if sizes := rows_of(result.abundance):
        sizes = with_truth(sizes, truth.of(["abundance"]))
    rows = [
        row | {"outcome": outcome(row)} for row in (*probabilities, *(row | {"label": "Abundance"} for row in sizes))
    ]
    summary, counted = tally(rows)
    words = [" ".join(counted)]
    if flags := [flag for flag in result.health["flag"] if flag]:
        words.append(f"The health of this fit is flagged: {', '.join(flags)}. Its own page says what each means.")
    if isinstance(result, es.Result):
        excess = truth.deviance() - result.deviance
        summary |= {"excess_deviance": excess, "df": result.rank, "p": float(chdtrc(result.rank, max(excess, 0)))}
        words.append(
            f"The deviance at the true values is {excess:.1f} above the minimum, on {result.rank} df. By the "
            f"chi-square, which is rough where estimates lie on the boundary, sampling error alone gives that much or "
            f"more with probability {summary['p']:.2f}."
        )
    words.append("Each row is named by the first of the cells that it stands for. Fixed values are not counted.")
    session.recoveries.append({"model": result.name, **summary})
    number = len(session.recoveries)
    table = {f"True and recovered {number}": columns(rows, "label", "from", "to", "time", "age", "group")}
    return [Section(f"Recovery: {result.name}", words, table, [_plot(f"recovery-{number}", probabilities)])]


def _plot(name: str, rows: Rows) -> Plot:
    rows = [row | {"status": marks.PRIOR_DRIVEN} if (row.get("overlap") or 0) > MOST_OVERLAP else row for row in rows]
    statuses = [row["status"] for row in rows]
    with style.styled():
        figure, (axes,) = style.panels(height=3.4)
        axes.plot([0, 1], [0, 1], color="#999999", linewidth=0.7)
        for (label, own), look in zip(split(rows, "label").items(), style.looks(), strict=False):
            true = np.array([row["true"] for row in own])
            marks.points(axes, true, estimates_of(own), label, look | {"linestyle": "", "alpha": 0.7})
        axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="True value", ylabel="Estimate from simulated data")
        style.legend(axes)
        heading = "Probabilities estimated from the simulated data, against their true values."
        return style.captioned(name, figure, [heading, *marks.key(statuses)], marks.not_drawn(statuses))
