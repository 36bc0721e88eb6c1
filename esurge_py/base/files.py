"""Finding the files that ship with the package, reading users' files, and writing results safely."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from esurge_py.base import limits
from esurge_py.base.errors import FitError, InputError, suggestion

_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def shipped(folder: str) -> Path:
    """`grammars` or `fixtures`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


@dataclass(frozen=True)
class InMemory:
    """A table that stands in for a file, whatever the folder."""

    name: str
    content: bytes

    def __str__(self) -> str:
        return self.name

    def __rtruediv__(self, folder: Path) -> "InMemory":
        return self


def read_bytes(path: Path | InMemory, limit: int) -> bytes:
    if isinstance(path, InMemory):
        return path.content
    try:
        limits.check(path.stat().st_size, limit, f"{path}, size in bytes", "Is this the right file?")
        with path.open("rb") as stream:
            content = stream.read(limit + 1)
    except FileNotFoundError:
        neighbours = [other.name for other in path.parent.glob("*")] if path.parent.is_dir() else []
        hint = suggestion(path.name, neighbours) or " Check the path."
        if not str(path).isprintable():
            raise InputError(f"{str(path)!r}: no such file. In a study file, write paths with / and not \\.") from None
        raise InputError(f"{path}: no such file.{hint}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({cause}). Give a readable file.") from None
    limits.check(len(content), limit, f"{path}, size in bytes", "Is this the right file?")
    return content


def find_recorded(recorded: str, near: Path, flag: str) -> Path:
    """A file whose path was recorded on another machine: by its name, beside `near` or in a folder above."""
    name = PureWindowsPath(recorded).name
    for candidate in (Path(recorded), *(folder / name for folder in near.resolve().parents[:3])):
        if name and len(recorded) < 250 and candidate.is_file():
            return candidate
    problem = f"it needs the file '{name}', which is not beside it" if name else "it does not name its data file"
    raise InputError(f"{near}: {problem}. Give it with {flag}.")


def safe_name(name: str) -> str:
    """A file name that stays inside its folder on every system."""
    stem = re.sub(r"[^\w+-]+", "_", name).strip("_+-")[:60] or "model"
    return f"{stem}_" if _WINDOWS_DEVICES.fullmatch(stem) else stem


@contextmanager
def writing(path: Path, folder: Path) -> Iterator[None]:
    """Make the folder, and put into words whatever goes wrong in writing `path` there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder}: a file stands where this folder would be. Choose another --out.") from None
    except OSError as error:
        raise FitError(
            f"{path}: cannot be written ({error.strerror or error}). Close it if it is open in another "
            "program, free some disk space, or choose another place with --out."
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only once it is written in full."""
    scratch = path.with_name(f".{path.name}.{os.urandom(4).hex()}.partial")
    with writing(path, path.parent):
        try:
            yield scratch
            with scratch.open("r+b") as stream:
                os.fsync(stream.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    write_bytes(path, text.encode(encoding, "replace"))


def writable(text: str) -> str:
    """Without the characters that XML forbids, and with ? for each byte of a name that was no character at all."""
    return _NOT_IN_XML.sub("", text).encode("utf-8", "replace").decode()


def check_new(path: Path, content: bytes, setting: str = "--out") -> None:
    if path.exists() and (not path.is_file() or read_bytes(path, limits.DATA_BYTES) != content):
        raise InputError(f"{path} exists already and would be lost. Move it, or choose another place with {setting}.")


def write_new(path: Path, content: str | bytes, setting: str = "--out") -> None:
    """For files that users go on to edit: one that differs is never replaced."""
    content = content.encode("utf-8", "replace") if isinstance(content, str) else content
    check_new(path, content, setting)
    write_bytes(path, content)


def copy_shipped(name: str, folder: Path) -> None:
    """Copy a folder of `fixtures`, keeping any file that is there already."""
    for path in sorted((shipped("fixtures") / name).iterdir()):
        if not (folder / path.name).exists():
            write_text(folder / path.name, path.read_text(encoding="utf-8"))
