"""Precision targets, from a study file, a table or Python."""

import math
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from paretostrata.errors import InputError, InputWarning, suggest
from paretostrata.files.hints import Hints
from paretostrata.files.labels import loosely
from paretostrata.files.numbers import read_numbers
from paretostrata.files.reader import Source, read_table
from paretostrata.files.settings import number
from paretostrata.files.spelling import as_key, as_text
from paretostrata.files.table import Faults, Table
from paretostrata.model.strata import Strata
from paretostrata.model.targets import MEASURES, Target

KEYS = ("of", *MEASURES, "level", "by", "in")
_NUMBERED_CV = re.compile(r"CV[ _]?(\d{1,4})", re.I)


class Placed(NamedTuple):
    """A target, and where it was written. Without a target, `place` is a whole fault."""

    place: str
    target: Target | None


def from_entries(entries: Iterable[Any], origin: str) -> list[Placed]:
    """From `Target`s, or from mappings with a study file's keys."""
    return [_placed(f"{origin}target {i}", entry) for i, entry in enumerate(entries, 1)]


def _placed(place: str, entry: Any) -> Placed:
    try:
        return Placed(place, entry if isinstance(entry, Target) else _target(entry))
    except InputError as error:
        return Placed(f"{place}: {error}", None)


def _target(entry: Any) -> Target:
    if not isinstance(entry, Mapping):
        raise InputError('This is not a target. Give its keys, as in of = "income", cv = 0.02.')
    entry = {key: value for key, value in entry.items() if value is not None}
    for key in entry.keys() - set(KEYS):
        raise InputError(f'"{key}" is not a key of a target. {suggest(str(key), KEYS)}')
    measures = [measure for measure in MEASURES if measure in entry]
    if "of" not in entry:
        raise InputError('"of" is missing. Name the characteristic.')
    if len(measures) != 1:
        given = " and ".join(measures) or "no precision"
        raise InputError(f"It gives {given}. Give one of cv, se, variance or margin.")
    if "level" in entry and measures != ["margin"]:
        raise InputError(f"level belongs to a margin, not to {measures[0]}. Remove it.")
    for key in ("of", "by", "in"):
        if isinstance(entry.get(key), list | tuple | dict):
            raise InputError(f'"{key}" takes one name. Write a target for each.')
    of, by, domain = (as_text(entry[k]) if k in entry else None for k in ("of", "by", "in"))
    value, level = (
        number(measures[0], entry[measures[0]]),
        number("level", entry.get("level", 0.95)),
    )
    return Target(of or "", measures[0], value, by, domain, level)


def _recognise(header: list[str]) -> int:
    keys = set(map(as_key, header))
    measured = bool(keys & set(MEASURES)) or any(map(_NUMBERED_CV.fullmatch, header))
    return measured + bool(keys & {"of", "dom"})


def from_table(source: Source, hints: Hints, strata: Strata) -> list[Placed]:
    table = read_table(source, _recognise, hints)
    if any(map(_NUMBERED_CV.fullmatch, table.header)):
        return _from_errors(table, strata)
    at = {key: column for key in KEYS if (column := table.find(key)) is not None}
    if "of" not in at or not at.keys() & set(MEASURES):
        raise InputError(
            f"{table.name} is not a table of targets. Give the columns of and cv (or se, variance "
            f"or margin), or DOM, CV1, CV2… as in SamplingStrata. {table.listing()}"
        )
    for column, name in enumerate(table.header):
        hint = 'Did you mean "in"?' if as_key(name) == "domain" else suggest(name, KEYS)
        if column not in at.values() and hint.startswith("Did"):
            _warn(f'{table.name}: Column "{name}" is not used. {hint}')
    faults = Faults(table)
    numbers = read_numbers(faults, [at[key] for key in (*MEASURES, "level") if key in at])
    faults.check()
    cells: dict[str, list[Any]] = {
        key: [None if math.isnan(value) else value for value in numbers[column].tolist()]
        if column in numbers
        else [text or None for text in table.texts(column)]
        for key, column in at.items()
    }
    placed = []
    for row in range(len(table)):
        entry = {key: values[row] for key, values in cells.items()}
        if entry.get("margin") is None:
            entry.pop("level", None)  # a column is often filled all the way down
        if entry.get("by") == "NA" and "NA" not in strata.domains:  # R's empty cell
            entry["by"] = None
        if entry.get("in") == "NA" and "NA" not in strata.domains.get(entry.get("by") or "", ()):
            entry["in"] = None
        measure = next((at[key] for key in MEASURES if entry.get(key) is not None), None)
        placed.append(_placed(faults.place(row, measure), entry))
    return placed


def _from_errors(table: Table, strata: Strata) -> list[Placed]:
    """The `errors` table of SamplingStrata and R2BEAT: CVk is for the k-th characteristic."""
    faults = Faults(table)
    names: dict[int, str] = {}
    for column, header in enumerate(table.header):
        if found := _NUMBERED_CV.fullmatch(header):
            names[column] = _numbered(strata, int(found[1]), f"{table.name}, column {header}")
    names = dict(sorted(names.items(), key=lambda pair: strata.characteristics.index(pair[1])))
    values = read_numbers(faults, names)
    category = table.find("domainvalue", "domain_value")
    categories = [""] * len(table) if category is None else table.texts(category)
    levels = _levels(faults, strata, category is not None)
    faults.check()
    national = {name for name, domains in strata.domains.items() if len(set(domains)) == 1}
    placed = []
    for row, level in enumerate(levels):
        known = strata.domains.get(level or "", ())
        domain = None if categories[row] == "NA" and "NA" not in known else categories[row] or None
        scope = {"by": level, "in": domain}
        if level is None or (level in national and domain in (None, known[0])):
            scope = {}  # its one category is the population, which is an estimate already
        for column, name in names.items():
            if not np.isnan(values[column][row]):
                entry = {"of": name, "cv": values[column][row]} | scope
                placed.append(_placed(faults.place(row, column), entry))
    return placed


def _numbered(strata: Strata, k: int, place: str) -> str:
    names = strata.characteristics
    if f"Y{k}" in names:
        return f"Y{k}"
    if 1 <= k <= len(names) and not re.fullmatch(r"Y\d+", names[0]):
        return names[k - 1]
    raise InputError(f"{place}: the strata table has no S{k}. Add it, or remove this column.")


def _levels(faults: Faults, strata: Strata, by_category: bool) -> list[str | None]:
    """Each row's grouping. R ignores DOM: it takes DOMi for row i, or DOM1 with domainvalue."""
    table, column = faults.table, faults.table.find("DOM")
    known = {as_key(name).replace("_", ""): name for name in strata.domains}
    levels: list[str | None] = []
    disputed: list[str] = []
    for row, label in enumerate([""] * len(table) if column is None else table.texts(column)):
        in_r = "DOM1" if by_category else f"DOM{row + 1}"
        key = as_key(label).replace("_", "")
        stated = known.get(key) or (None if by_category else known.get(f"dom{key}"))
        level = stated or known.get(in_r.lower())
        if level is None and (known or in_r != "DOM1" or by_category):
            faults.add(
                row,
                column or 0,
                f"the strata table has no domain level {label or in_r}. "
                + suggest(label, strata.domains),
            )
        elif stated and stated.upper() != in_r and "dom1" in known:
            disputed.append(
                f"{faults.place(row)} was applied to {stated}, as it is labelled. R ignores the "
                f"label, and would apply it to {in_r}."
            )
        elif not stated and label and key not in (in_r.lower(), in_r[3:]):
            disputed.append(
                f'{faults.place(row)} is labelled "{label}", which is not a domain level of the '
                f"strata table. It was applied to {in_r}, as R would."
            )
        levels.append(level)
    if disputed:
        _warn(disputed[0] + (f" Rows like it: {len(disputed) - 1}." if disputed[1:] else ""))
    return levels


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def respelt(placed: list[Placed], strata: Strata) -> list[Placed]:
    """Targets with their names spelt as the table spells them, in whatever case they came."""
    characteristics = _Spellings(strata.characteristics)
    groupings = _Spellings(strata.domains)
    domains = {name: _Spellings(values) for name, values in strata.domains.items()}
    result = []
    for place, target in placed:
        if target is not None:
            by = target.by and groupings(target.by)
            domain = target.domain
            if by in domains and domain is not None:
                domain = domains[by](domain)
            target = replace(target, of=characteristics(target.of), by=by, domain=domain)
        result.append(Placed(place, target))
    return result


class _Spellings:
    def __init__(self, names: Iterable[str]) -> None:
        self._exact = set(names)
        self._near: dict[str, list[str]] = {}
        for name in self._exact:
            self._near.setdefault(loosely(name.replace("_", " ")), []).append(name)

    def __call__(self, name: str) -> str:
        near = [] if name in self._exact else self._near.get(loosely(name.replace("_", " ")), [])
        return near[0] if len(near) == 1 else name
