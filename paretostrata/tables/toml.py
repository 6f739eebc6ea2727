"""TOML files, as editors on any system save them."""

import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from paretostrata.errors import InputError
from paretostrata.tables.encoding import open_text
from paretostrata.tables.source import reading_errors

LARGEST_TOML = 50_000_000  # bytes


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    path = Path(path)
    with reading_errors(path), open_text(path) as file:
        text = file.read(LARGEST_TOML + 1)
    if len(text) > LARGEST_TOML:
        raise InputError(f"{path} is larger than the limit of {LARGEST_TOML // 10**6} MB.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    try:
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)
        # Text pasted from a web page is spaced with no-break spaces.
        return tomllib.loads(text.replace("\xa0", " "))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(path, text, str(error))) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} holds a value that is too long or too deeply nested.") from None


def _explain(path: Path, text: str, error: str) -> str:
    found = re.search(r" \(at line (\d+), column \d+\)", error)
    lines = text.rstrip("\n").split("\n")
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    cause = error.rpartition(" (at ")[0] or error
    return f"{path}, line {number}: `{line[:80]}` is not valid TOML ({cause}). {_remedy(line)}"


def _remedy(line: str) -> str:
    for pattern, remedy in (
        (r"[“”„‘’]", 'Use straight quotes (").'),
        (r'".*\\', "Write a path with forward slashes, or in single quotes."),
        (r"=\s*[\d.,]+\s*%", "Write a percentage as a fraction: 0.05 for 5%."),
        (r"=\s*[-$€£]*(\d+[, ]\d|\.\d)|=\s*[$€£]", "Write numbers plainly, as in 1500 or 0.05."),
        (r"=\s*[^\W\d]", 'Put text in quotes ("), and set each key once.'),
    ):
        if re.search(pattern, line):
            return remedy
    return "Each line is key = value or a [section], and each key and section is set once."
