"""One look for every figure, and saving them."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from textwrap import fill
from typing import Any
from warnings import catch_warnings, filterwarnings

import matplotlib as mpl
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from esurge_py.base.files import writable
from esurge_py.storage.sections import Plot

# Okabe and Ito's colours, with markers that also tell the series apart in greyscale.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
MARKERS = "os^DvPX*"
# In inches. The narrower a figure, the larger its text is on a phone.
WIDTH, NARROW = 6.2, 5.4
QUIET = "#555555"
# One hue from light to dark, which needs no colour vision and prints in grey.
SHADES = "Blues"
SLANTED = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "esurge-py",
    "savefig.dpi": 300,
}


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_SETTINGS), catch_warnings():  # type: ignore[arg-type]
        filterwarnings("ignore", "Glyph .* missing")
        yield


def panels(
    count: int = 1, height: float = 2.8, columns: int = 2, width: float = WIDTH, **sharing: bool
) -> tuple[Figure, list[Any]]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure((width, height * rows if count == 1 else 0.8 * height * rows + 0.3), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).ravel())  # type: ignore[call-overload]
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def looks() -> Iterator[dict[str, str]]:
    return cycle({"color": colour, "marker": marker} for colour, marker in zip(COLOURS, MARKERS, strict=True))


def room_for(names: Sequence[str]) -> int:
    """How many of these fit side by side along an axis."""
    return max(50 // (max(map(len, names), default=0) + 2), 2)


def whole_ticks(axes: Any, names: Sequence[str] = (), most: int = 12) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(room_for(names) if names else most, integer=True, min_n_ticks=1))
    if names:
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: names[int(x) - 1] if 1 <= x <= len(names) else ""))


def legend(axes: Any, beside: bool = True) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(**({"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {}))


def captioned(name: str, figure: Figure, caption: Sequence[str], remarks: Sequence[str]) -> Plot:
    """The `remarks` end the caption. A saved figure travels without that, so they are also its footnote."""
    if remarks:
        text = fill(" ".join(remarks), int(18.5 * figure.get_figwidth()))
        figure.supxlabel(text, x=0.01, ha="left", size=7, color=QUIET)
    return Plot(name, " ".join([*caption, *remarks]), figure)


def write_on_shade(axes: Any, x: float, y: float, text: str, shade: float) -> None:
    """In a cell of a heat map. `shade` runs from 0 to 1."""
    if text:
        axes.text(
            x, y, text, ha="center", va="center", size=8, color="white" if shade > 0.6 else "black", in_layout=False
        )


def render(figure: Figure, kind: str) -> bytes:
    """As png, svg or pdf, without a date, so that the same figure gives the same bytes.

    Its layout is fixed from then on. Otherwise matplotlib would lay it out again for each format, and draw it twice.
    """
    metadata = {"svg": {"Date": None, "Creator": None, "Format": None, "Type": None}, "pdf": {"CreationDate": None}}
    with styled():
        for text in figure.findobj(Text):
            text.set_text(writable(text.get_text()))
        # A tick gets its text only as it is drawn.
        for axis in figure.findobj(Axis):
            if isinstance(named := axis.get_major_formatter(), FuncFormatter):
                axis.set_major_formatter(FuncFormatter(lambda x, place, f=named: writable(str(f(x, place)))))
        if layout := figure.get_layout_engine():
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(buffer := io.BytesIO(), format=kind, metadata=metadata.get(kind))
    return buffer.getvalue()
