"""The rows of CSV, TSV and similar text, with the delimiter found from the header."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from paretostrata.errors import InputError
from paretostrata.files import limits
from paretostrata.files.layout import HEAD, find_header
from paretostrata.files.table import Recogniser

_END = "\x1aend"  # read after the last line: it vanishes if a quote was left open


def delimited_rows(
    path: Path, file: TextIO, recognise: Recogniser
) -> tuple[Iterator[list[str]], str]:
    """The file's rows, and its delimiter: "" where there is only one column."""
    lines = iter(partial(file.readline, limits.LINE), "")
    head: list[str] = []
    for line in lines:
        if len(line) == limits.LINE:
            raise InputError(f"{path} has a line above the limit of {limits.LINE:,} characters.")
        head.append(line)
        if len(head) >= HEAD or (len(head) > 3 and sum(map(len, head)) > 1_000_000):
            break
    if head:
        head[0] = head[0].lstrip("\ufeff")
    declared = re.fullmatch(r'"?sep=([^"\r\n])"?[,;\t]*\s*', head[0], re.I) if head else None
    if declared:
        head[0] = "\n"
    delimiter = declared[1] if declared else _delimiter(head, recognise)
    return _rows(path, chain(head, lines), delimiter or "\t"), delimiter


def _reader(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _delimiter(head: list[str], recognise: Recogniser) -> str:
    best, choice = (0, 1), ""
    for delimiter in "\t;,| ":
        rows: list[list[str]] = []
        with suppress(csv.Error):  # a wide line is one huge cell under the wrong delimiter
            rows.extend(islice(_reader(iter(head), delimiter), HEAD))
        position, score = find_header(rows, recognise)
        width = len(rows[position]) if rows else 0
        # Spaces also stand within names and titles, so they must do strictly better.
        if (score, width if delimiter != " " else 0) > best:
            best, choice = (score, width), delimiter if width > 1 else ""
    return choice


def _rows(path: Path, lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    line = 0
    for row in reader:
        line += 1
        if reader.line_num != line:
            if row[-1].endswith(_END) or _holds_rows(row, delimiter):
                raise InputError(
                    f'{path}, row {line}: a quote (") opens here and is not closed on the row. '
                    "Close it, or remove it."
                )
            line = reader.line_num
        elif row == [_END]:
            return
        yield row


def _holds_rows(row: list[str], delimiter: str) -> bool:
    """Whether two stray quotes have made one cell of several rows."""
    return delimiter != " " and any(
        line.count(delimiter) >= max(len(row) - 1, 2)
        for cell in row
        for line in cell.splitlines()[1:]
    )
