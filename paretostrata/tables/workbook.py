"""The rows of an xlsx sheet."""

import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, Any

from paretostrata.errors import InputError, suggest, warn
from paretostrata.tables import ceilings
from paretostrata.tables.layout import HEAD, find_header
from paretostrata.tables.source import Hints
from paretostrata.tables.table import Recogniser

# A formula that a program wrote, and that no spreadsheet has yet calculated.
_UNSAVED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
# openpyxl has no error of its own for a damaged file; XML errors are SyntaxErrors.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, SyntaxError, LookupError),
    *(ValueError, TypeError, AttributeError, ArithmeticError, RuntimeError),
)


@contextmanager
def workbook_rows(
    path: Path, recognise: Recogniser, hints: Hints
) -> Iterator[tuple[str, Iterator[list[Any]]]]:
    """The name by which messages know the sheet, and its rows."""
    with ExitStack() as stack:
        with _damage(path):
            uncalculated = _inspect(path)
            book = _open(stack.enter_context(path.open("rb")), values=True)
            sheet = _choose(path, book.worksheets, recognise, hints)
            formulas = None
            if uncalculated:
                formulas = _open(stack.enter_context(path.open("rb")), values=False)[sheet.title]
        name = f"{path}, sheet {sheet.title}" if len(book.worksheets) > 1 else str(path)
        yield name, _rows(path, sheet, formulas)


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"{path} is not an xlsx workbook, or is damaged. Save it again as .xlsx or .csv."
        ) from None


def _inspect(path: Path) -> bool:
    """Refuse a workbook that is too large. Tell whether it has formulas with no value."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        sheets = [part for part in parts if "worksheets/" in part.filename]
        held = [p for p in parts if p.filename.endswith(".xml") and p not in sheets]
        for group, limit in ((parts, ceilings.WORKBOOK), (held, ceilings.WORKBOOK_PART)):
            if (size := sum(part.file_size for part in group)) > limit:
                raise InputError(
                    f"{path} unpacks to at least {size // 10**6:,} MB, and the limit is "
                    f"{limit // 10**6:,} MB. Save the sheet as CSV or Parquet."
                )
        for part in sheets:
            with archive.open(part) as file:
                tail = b""
                while block := file.read(1 << 20):
                    if b"</f>" in tail + block and _UNSAVED.search(tail + block):
                        return True
                    tail = block[-10_000:]
    return False


def _open(file: IO[bytes], values: bool) -> Any:
    from openpyxl import load_workbook

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        book = load_workbook(file, read_only=True, data_only=values, keep_links=False)
    sheet: Any
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly, which would cut the table
    return book


def _choose(path: Path, sheets: list[Any], recognise: Recogniser, hints: Hints) -> Any:
    named = None
    if hints.sheet is not None:
        known = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
        known |= {sheet.title.strip().casefold(): sheet for sheet in sheets}
        named = known.get(str(hints.sheet).strip().casefold())
        if named is None and not hints.borrowed:
            near = suggest(str(hints.sheet), [sheet.title for sheet in sheets])
            raise InputError(f'{path} has no sheet "{hints.sheet}". {near}')
        if not hints.borrowed:
            return named
    shown = [s for s in sheets if s.sheet_state == "visible" or s is named] or sheets
    if len(shown) == 1:
        return shown[0]
    scores = [find_header(list(islice(_rows(path, s), HEAD)), recognise)[1] for s in shown]
    best = [sheet for sheet, score in zip(shown, scores, strict=True) if score == max(scores)]
    if named in best:
        return named
    if len(best) > 1 and max(scores):
        warn(
            f'{path}: sheet "{best[0].title}" was read, but "{best[1].title}" holds such a table '
            "too. Choose with --sheet."
        )
    return best[0]


def _rows(path: Path, sheet: Any, formulas: Any = None) -> Iterator[list[Any]]:
    written = None if formulas is None else formulas.iter_rows(values_only=True)
    with _damage(path):
        for row in sheet.iter_rows():
            cells = [_value(cell) for cell in row]
            if written is not None:
                for i, formula in enumerate(next(written)):
                    if cells[i] == "" and str(formula).startswith("="):
                        cells[i] = formula
            yield cells


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return re.sub(r"_x00([01][0-9A-F])_", lambda code: chr(int(code[1], 16)), value).strip()
    if type(value) is int and value >= 0:
        pattern = cell.number_format or ""
        if len(pattern) > 1 and not pattern.strip("0"):  # a code shown with its leading zeros
            return str(value).zfill(len(pattern))
    return value
