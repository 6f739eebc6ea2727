"""Where a table's bytes come from, and what the user has said about them."""

import csv
import gzip
import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, cast

from paretostrata.errors import InputError, suggest


@dataclass(frozen=True)
class Hints:
    """The sheet, decimal mark and encoding that the user named.

    One set of options serves all of a command's files. For all but the first they are
    `borrowed`, and yield to what the file itself shows.
    """

    sheet: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None
    borrowed: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'The decimal mark is given as "{self.decimal}". Give "." or ",".')
        if self.encoding is not None:
            _check_encoding(self.encoding)


def _check_encoding(encoding: str) -> None:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
    except (LookupError, ValueError):
        raise InputError(
            f'No encoding is named "{encoding}". Give one such as utf-8, utf-16 or cp1252.'
        ) from None


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def as_path(source: Any) -> Path:
    return Path(os.path.expanduser(source))  # noqa: PTH111  Path's raises on an unknown user


def is_file(source: Any) -> bool:
    # Unlike Path's, this takes a list of sizes that is too long for a file's name.
    return is_path(source) and os.path.isfile(as_path(source))  # noqa: PTH113


def file_names(*sources: Any) -> list[str]:
    """The full paths of those that are files, which must then never be written over."""
    return [str(as_path(source).absolute()) for source in sources if is_file(source)]


@contextmanager
def reading_errors(path: Path) -> Iterator[None]:
    """Turn what can go wrong with a file into an `InputError`."""
    try:
        yield
    except FileNotFoundError:
        near = suggest(path.name, _neighbours(path))
        hint = near if near.startswith("Did") else "Check the path."
        raise InputError(f"{path} does not exist. {hint}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {cause}.") from None
    except UnicodeError as error:
        raise InputError(
            f"{path} is not {getattr(error, 'encoding', 'valid')} text. "
            "Name its encoding with --encoding, or save it as UTF-8."
        ) from None
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}. Check its quotes.") from None


def _neighbours(path: Path) -> list[str]:
    try:
        return [other.name for other in path.parent.iterdir()][:2000]
    except OSError:
        return []


def open_bytes(path: Path) -> IO[bytes]:
    """The file's content, unpacked if it is gzipped."""
    if "\0" in str(path):
        raise FileNotFoundError
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError(f"{path} is a pipe or a device. Save its content to a file.")
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    return cast("IO[bytes]", gzip.open(path)) if packed else path.open("rb")
