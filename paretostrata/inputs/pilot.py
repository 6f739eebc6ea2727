"""Pilot data: a row for each unit, with its stratum and its values."""

from collections.abc import Iterable

import numpy as np

from paretostrata.errors import InputError, suggest
from paretostrata.inputs.frame import Frame, column_names
from paretostrata.inputs.matching import positions
from paretostrata.model.arrays import Array, Index
from paretostrata.model.study import Study
from paretostrata.tables.hints import Hints
from paretostrata.tables.numbers import read_numbers
from paretostrata.tables.reader import Source
from paretostrata.tables.table import some


def read_pilot(
    study: Study, source: Source, by: str | Iterable[str], hints: Hints
) -> tuple[Index, Array]:
    """Each unit's stratum, and the (characteristics × units) values, with NaN for those missing."""
    names = study.strata.characteristics
    units = Frame(source, column_names(by, "--by"), names, hints)
    codes, blocks = [], []
    for faults, strata in units.chunks("Reading the pilot data"):
        table = faults.table
        columns = [table.find(name) for name in names]
        present = [column for column in columns if column is not None]
        if not present:
            raise InputError(
                f"{table.name} has none of the study's characteristics: {some(names)}. "
                + table.listing()
            )
        numbers = read_numbers(faults, present, answers=present)
        for column, values in numbers.items():
            faults.flag(np.abs(values) > 1e70, column, "{} is too large. Give a finite number.")
        faults.check()
        missing = np.full(len(table), np.nan)
        blocks.append([missing if column is None else numbers[column] for column in columns])
        codes.append(strata)
    labels = units.labels()
    found = positions(study.labels, labels)
    if unknown := [labels[code] for code in np.flatnonzero(found < 0)]:
        raise InputError(
            f"{units.name} has strata that the study does not: {some(unknown)}. Name the columns "
            f"that make its labels with --by. {suggest(unknown[0], study.labels[:500])}"
        )
    return found[np.concatenate(codes)], np.concatenate(blocks, axis=1)
