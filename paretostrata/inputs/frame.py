"""A unit-level frame, read in chunks, with each unit's stratum."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from paretostrata.errors import InputError
from paretostrata.inputs.labels import says_total, warn_of_twins
from paretostrata.model.arrays import Index
from paretostrata.progress import progress
from paretostrata.tables import ceilings
from paretostrata.tables.hints import Hints
from paretostrata.tables.reader import Source, stream_table
from paretostrata.tables.spelling import as_key, as_text
from paretostrata.tables.table import Faults, Table


def column_names(names: str | Iterable[str], option: str) -> list[str]:
    """From a sequence, or from "A,B"."""
    listed = names.split(",") if isinstance(names, str) else names
    found = [text for name in listed if (text := as_text(name))]
    if not found:
        raise InputError(f"{option} names no column. Give one or more, separated by commas.")
    if len(set(map(as_key, found))) < len(found):
        raise InputError(f"{option} names a column twice: {', '.join(found)}. Name each once.")
    return found


class Frame:
    """Strata are numbered as chunks bring them. `order` sorts them."""

    def __init__(self, source: Source, by: list[str], others: Sequence[str], hints: Hints) -> None:
        self.source, self.by, self.hints = source, by, hints
        self.name = "The frame"
        self.strata: dict[tuple[str, ...], int] = {}
        self._wanted = {as_key(name) for name in (*by, *others)}

    def _recognise(self, header: list[str]) -> int:
        return len(self._wanted.intersection(map(as_key, header)))

    def chunks(self, title: str) -> Iterator[tuple[Faults, Index]]:
        """Each chunk with its units' strata. The caller adds its own faults, and checks them."""
        count = 0
        with progress(title) as update:
            tables = stream_table(self.source, self._recognise, self.hints)
            table: Table | None = next(tables)
            while table is not None:
                following = next(tables, None)
                self.name = table.name
                columns = [table.need(name) for name in self.by]
                if following is None and _ends_in_total(table, columns):
                    table = table.take(slice(0, -1))
                faults = Faults(table)
                yield faults, self._codes(faults, columns)
                count += len(table)
                update(f"{count:,} rows")
                table = following
        if count == 0:
            raise InputError(f"{self.name} has no rows below its header.")
        for position, name in enumerate(self.by):
            warn_of_twins((key[position] for key in self.strata), f"{self.name}, column {name}")

    def _codes(self, faults: Faults, columns: list[int]) -> Index:
        factors = [faults.table.factors(column) for column in columns]
        combined = np.zeros(len(faults.table), dtype=np.intp)
        for column, (codes, texts) in zip(columns, factors, strict=True):
            message = "the cell is empty, so the unit has no stratum. Fill it, or drop the row."
            faults.flag(np.array([not text for text in texts], dtype=bool)[codes], column, message)
            distinct, combined = np.unique(combined * len(texts) + codes, return_inverse=True)
        example = np.empty(len(distinct), dtype=np.intp)  # a row of each stratum
        example[combined] = np.arange(len(combined))
        parts = [map(texts.__getitem__, codes[example].tolist()) for codes, texts in factors]
        return np.fromiter(map(self.code, zip(*parts, strict=True)), np.intp)[combined]

    def code(self, key: tuple[str, ...]) -> int:
        if len(self.strata) >= ceilings.STRATA and key not in self.strata:
            raise InputError(
                f"{self.name} has more than the limit of {ceilings.STRATA:,} strata by "
                f"{', '.join(self.by)}. Stratify by columns with fewer values."
            )
        return self.strata.setdefault(key, len(self.strata))

    def labels(self) -> list[str]:
        seen: dict[str, tuple[str, ...]] = {}
        for key in self.strata:
            if (other := seen.setdefault("/".join(key), key)) != key:
                raise InputError(
                    f'{self.name}: the strata {other} and {key} would both be "{"/".join(key)}". '
                    "Replace the / in their values."
                )
        return list(seen)

    def order(self) -> Index:
        """By each column in turn: numbers by value, then text alphabetically."""
        keys = [tuple(map(_rank, key)) for key in self.strata]
        return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.intp)


def _rank(text: str) -> tuple[float, str, str]:
    numeric = re.fullmatch(r"-?\d+(\.\d+)?", text)
    return float(text) if numeric else np.inf, text.casefold(), text


def _ends_in_total(table: Table, by: list[int]) -> bool:
    """Whether the last row says Total where the row above does not, and has no real stratum."""
    if len(table) < 2:
        return False
    last = len(table) - 1
    said = [i for i in range(len(table.header)) if says_total(table.text(last, i))]
    said = [i for i in said if not any(map(says_total, table.texts(i)[:-1]))]
    return bool(said) and all(i in said or not table.text(last, i) for i in by)
