"""Data frames, of pandas or of R, as the CSV files that they would be saved as. So one set of rules reads them."""

import bz2
import gzip
import io
import lzma
import math
import re
import warnings
import zlib
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing

if TYPE_CHECKING:
    import pandas as pd

_PACKINGS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh[1-9]1AY&SY": bz2.open, rb"\xfd7zXZ": lzma.open}
_R_FILE = re.compile(rb"RD[XAB][23]\r?\n[XAB]\r?\n|X\n\0\0\0|A\r?\n[23]\r?\n[0-9]{6}\r?\n")


def as_csv(frame: "pd.DataFrame", header: bool = True, blank: str = "") -> bytes:
    """The byte-order mark keeps --encoding from being applied a second time."""
    frame = frame.convert_dtypes().apply(lambda column: column.astype("Int8") if column.dtype == "boolean" else column)
    text = frame.to_csv(index=any(name is not None for name in frame.index.names), header=header, na_rep=blank)
    return text.encode("utf-8-sig", errors="replace")


def unwrapped(content: bytes, source: str, name: str | None, encoding: str | None) -> bytes:
    """A file's own bytes, unless it is compressed or is R's. `name` chooses among the data frames of an .rda."""
    content = _unpacked(content, source)
    if not _R_FILE.match(content):
        return content
    frames = _r_frames(content, source, encoding)
    if not frames:
        raise InputError(f"{source}: this R file holds no data frame. Save one, made with as.data.frame() if need be.")
    chosen = [known for known in frames if name is None or known.lower() == name.lower()]
    if len(chosen) != 1:
        raise InputError(f"{source}: say with --sheet which data frame holds the data: {listing(frames, 20)}.")
    return as_csv(frames[chosen[0]])


def _unpacked(content: bytes, source: str) -> bytes:
    for mark, open_packed in _PACKINGS.items():
        if re.match(mark, content):
            try:
                content = open_packed(io.BytesIO(content)).read(limits.DATA_BYTES + 1)
            except (OSError, EOFError, lzma.LZMAError, zlib.error):
                raise InputError(f"{source}: this compressed file is damaged. Save or copy it again.") from None
            limits.check(len(content), limits.DATA_BYTES, f"{source}, unpacked bytes", "Save the data alone.")
            break
    return content


def _r_frames(content: bytes, source: str, encoding: str | None) -> dict[str, "pd.DataFrame"]:
    """rdata parses R's format in Python, and runs nothing that a file holds."""
    import pandas as pd
    import rdata

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _r_dates, "POSIXct": _r_times}
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = rdata.parser.parse_data(content)
            found = rdata.conversion.convert(parsed, classes, default_encoding=encoding or "utf-8")
    except Exception as error:  # A damaged file fails in the library in too many ways to list.
        raise InputError(
            f"{source}: this R file cannot be read ({type(error).__name__}). In R, save the data frame alone with "
            "saveRDS(), or with write.csv()."
        ) from None
    objects = found if isinstance(found, Mapping) else {"data": found}
    return {str(name): value for name, value in objects.items() if isinstance(value, pd.DataFrame)}


def _r_dates(days: Array, attributes: Mapping[str, Any]) -> Array:
    return _r_times(np.ma.asarray(days, float) * 86_400, {"tzone": ["UTC"]})


def _r_times(seconds: Array, attributes: Mapping[str, Any]) -> Array:
    """As R would print them: in their own time zone or, without one, in this computer's."""
    name = str(attributes.get("tzone", [""])[0])
    zone = UTC if name == "UTC" else ZoneInfo(name) if name else None

    def written(second: float) -> str:
        if not math.isfinite(second):
            return ""
        moment = datetime.fromtimestamp(0, UTC) + timedelta(seconds=second)
        return f"{moment.astimezone(zone):%Y-%m-%d %H:%M:%S}".removesuffix(" 00:00:00")

    return np.array([written(second) for second in np.ma.asarray(seconds, float).filled(np.nan).tolist()], object)
