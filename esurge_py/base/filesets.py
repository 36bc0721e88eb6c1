"""Files that change together.

All are written to a scratch folder. A list of the moves that put them in place is saved, and then they are made. What
stays on that list, because a file was open in another program or the run was killed, the next run carries out.
"""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from itertools import count
from pathlib import Path, PureWindowsPath

from esurge_py.base.errors import FitError, InputError, Note
from esurge_py.base.files import writing
from esurge_py.base.locks import locked
from esurge_py.base.spreadsheets import read_sheets

_SCRATCH, _MOVES = ".esurge.partial", ".esurge.waiting"


def content_hash(path: Path) -> str | None:
    """None if there is no file. An .xls counts by its cells, since Excel may change its bytes by merely opening it."""
    try:
        content = path.read_bytes()
        if path.suffix == ".xls":
            content = ascii(read_sheets(content, str(path))).encode()
    except (OSError, InputError):
        return "unreadable" if path.exists() else None
    return hashlib.sha256(content).hexdigest()


def _stamp(path: Path) -> str:
    return f"{path.stat().st_size} {path.stat().st_mtime_ns}" if path.exists() else ""


@dataclass(frozen=True)
class _Move:
    """`source` takes the place of `target`; without one, `target` is removed. `stamp` and `hash` know it as it was."""

    target: str
    source: str
    stamp: str
    hash: str | None = None

    def is_overtaken(self, folder: Path) -> bool:
        """Whether the user has since saved work of their own in the target."""
        path = folder / self.target
        return _stamp(path) not in ("", self.stamp) and content_hash(path) != self.hash


def _read_moves(folder: Path) -> list[_Move]:
    try:
        moves = [_Move(**stored) for stored in json.loads((folder / _MOVES).read_bytes())]
        names = [PureWindowsPath(name) for move in moves for name in (move.target, move.source)]
    except (OSError, ValueError, TypeError):
        return []
    return [] if any(name.anchor or ".." in name.parts for name in names) else moves


def newest(path: Path) -> Path:
    """The file, or the copy that waits to take its place. Nothing is written."""
    for move in _read_moves(folder := path.parent):
        if move.target == path.name and (folder / move.source).is_file() and not move.is_overtaken(folder):
            return folder / move.source
    return path


class FileSet:
    """Write each file to `staged(path)`. Afterwards, `notes` name those that could not be put in place."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._scratch = folder, folder / _SCRATCH
        self.notes: list[Note] = []
        self._unwanted: list[Path] = []
        self._waiting = _read_moves(folder)

    def staged(self, path: Path) -> Path:
        return self._scratch / path.relative_to(self.folder)

    def remove(self, *paths: Path) -> None:
        """Unless they are written anew."""
        self._unwanted += paths

    def place_of(self, path: Path) -> Path:
        """Where a file went."""
        sources = {self.folder / move.target: self.folder / move.source for move in self._waiting if move.source}
        return sources.get(path, path)

    def _name(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()

    def _plan(self) -> None:
        fresh = sorted(path for path in self._scratch.rglob("*") if path.is_file())
        sources = {self._name(path): "" for path in self._unwanted if newest(path).exists()}
        sources |= {path.relative_to(self._scratch).as_posix(): self._name(path) for path in fresh}
        outdated = {move.source: "" for move in self._waiting if move.source and move.target in sources}
        self._waiting = [move for move in self._waiting if move.target not in sources]
        self._waiting += [_Move(name, new, _stamp(self.folder / name)) for name, new in (outdated | sources).items()]
        self._save_moves()

    def _save_moves(self) -> None:
        if self._waiting:
            self._scratch.mkdir(exist_ok=True)
            (self._scratch / _MOVES).write_text(json.dumps([asdict(move) for move in self._waiting]), encoding="ascii")
            (self._scratch / _MOVES).replace(self.folder / _MOVES)
        else:
            (self.folder / _MOVES).unlink(missing_ok=True)

    def _carry_out(self) -> None:
        self._waiting = [left for move in self._waiting if (left := self._attempt(move))]
        self._save_moves()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _attempt(self, move: _Move) -> _Move | None:
        """What is left to do, if anything."""
        target, source = self.folder / move.target, self.folder / move.source
        if move.source and not source.is_file():
            return None
        if move.is_overtaken(self.folder):
            if move.source:
                text = f"{target} is out of date, but has been edited, so it is left as it is. The new one is"
                self.notes.append(Note(f"{text} {self._beside(source, target)}.", warning=True))
            return None
        try:
            if move.source:
                target.parent.mkdir(exist_ok=True)
                source.replace(target)
            else:
                target.unlink(missing_ok=True)
        except OSError:  # For an open file, Windows gives PermissionError; a network drive may give others.
            move = replace(move, hash=content_hash(target))
            if not move.source:
                return move
            if move.hash == content_hash(source) != "unreadable":
                with suppress(OSError):
                    source.unlink()
                return None
            return replace(move, source=self._name(self._beside(source, target)))
        return None

    def _beside(self, source: Path, target: Path) -> Path:
        """Bring a file out of the scratch folder, as NAME.new.xlsx. No result has a dot in its own name."""
        if not source.is_relative_to(self._scratch):
            return source
        names = (target.with_suffix(f".new{number if number > 1 else ''}{target.suffix}") for number in count(1))
        return source.replace(next(name for name in names if not name.exists()))

    def _note(self, move: _Move) -> Note:
        undone = f"replaced, so the new one is {self.folder / move.source}" if move.source else "removed"
        text = f"{self.folder / move.target} is out of date, and could not be {undone}."
        return Note(f"{text} Close it if it is open in another program: the next run will put this right.", True)


@contextmanager
def changing(folder: Path) -> Iterator[FileSet]:
    """Hold the folder, finish what earlier runs left undone, and then change all of a set of files or none."""
    with locked(folder):
        files = FileSet(folder)
        with writing(folder, folder):
            files._carry_out()
        try:
            yield files
            with writing(folder, folder):
                files._plan()
        except BaseException as error:
            shutil.rmtree(files._scratch, ignore_errors=True)
            if isinstance(error, FitError):
                raise FitError(str(error).replace(str(files._scratch), str(folder))) from None
            raise
        with writing(folder, folder):
            files._carry_out()
        files.notes += map(files._note, files._waiting)
