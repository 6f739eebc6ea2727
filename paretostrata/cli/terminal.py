"""Text, tables and JSON on stdout. Users' text is shown as typed, never as markup."""

import json
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_PLAIN = {"±": "+/-", "²": "^2", "−": "-", "–": "-", "…": "...", "≤": "<=", "≥": ">="}


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False))


def say(text: str = "") -> None:
    """A paragraph, wrapped on a terminal and left on one line in a pipe."""
    text = _printable(text)
    if sys.stdout.isatty():
        text = textwrap.fill(text, min(shutil.get_terminal_size().columns, 100))
    print(text)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """A table whose first `left` columns are text and whose others are figures.

    No cell is cut to fit the screen, because a truncated figure reads as a different figure.
    """
    from rich.cells import cell_len

    lines = [[_printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    print()
    for line in lines:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [
            cell + pad if position < left else pad + cell
            for position, (cell, pad) in enumerate(zip(line, pads, strict=True))
        ]
        print("  ".join(cells).rstrip())


def _printable(text: str) -> str:
    """Control characters become spaces, and what the console cannot encode is escaped."""
    encoding = sys.stdout.encoding or "utf-8"
    text = "".join(c if c.isprintable() else " " for c in text)
    if not text.isascii():
        text = "".join(c if c.encode(encoding, "ignore") else _PLAIN.get(c, c) for c in text)
    return text.encode(encoding, "backslashreplace").decode(encoding)
