"""A study from a study file, a strata table or a DataFrame."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from paretostrata.errors import SHOWN_FAULTS, InputError, listed
from paretostrata.inputs.settings import StudyFile, number, read_study_file, study_keywords
from paretostrata.inputs.strata_table import read_strata
from paretostrata.inputs.target_table import Placed, from_entries, from_table, respelt
from paretostrata.model.estimates import build_estimates
from paretostrata.model.strata import Strata
from paretostrata.model.study import Study
from paretostrata.model.targets import Target
from paretostrata.tables.reader import Source, is_frame
from paretostrata.tables.source import Hints, as_path, file_names, is_path
from paretostrata.tables.toml import read_toml

MOST_ESTIMATES = 200_000
MOST_COEFFICIENTS = 100_000_000  # Σ over the estimates of the strata that each covers


def load(
    source: Source,
    *,
    budget: float | None = None,
    total: float | None = None,
    min: float | None = None,
    cv: float | None = None,
    targets: Source | Iterable[Target | Mapping[str, Any]] | None = None,
    fixed: float | None = None,
    travel_power: float | None = None,
    confidence: float | None = None,
    z: float | None = None,
    formula: str | None = None,
    title: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Study:
    """Read a study file (.toml), a strata table (CSV, TSV, xlsx, Parquet) or a DataFrame.

    Keywords override the study file's settings of the same name. `targets` replaces its targets:
    give a table, or a sequence of `Target`s or of dicts with the keys of `[[target]]`. `cv`
    replaces the population's targets by one CV for every characteristic, and keeps those of
    domains. `sheet`, `decimal` and `encoding` settle what a table's file leaves ambiguous.
    """
    paths = [as_path(source)] if is_path(source) else []
    origin = f"{paths[0]}: " if paths else ""
    file = StudyFile()
    if paths and paths[0].suffix.lower() == ".toml":
        file = read_study_file(paths[0])
        source = _table_path(paths[0], file.settings["strata"])
        paths.append(source)
    given = {"budget": budget, "total": total, "min": min, "fixed": fixed, "z": z, "title": title}
    given |= {"travel_power": travel_power, "confidence": confidence, "formula": formula}
    keywords = study_keywords(file.settings, given)
    formula = keywords.get("formula", "srs")
    hints = _hints(file, origin, sheet=sheet, decimal=decimal, encoding=encoding)
    strata = read_strata(source, hints, formula)

    if targets is None:
        placed = from_entries(file.targets, f"{paths[0]}, " if paths else "")
    else:
        placed = _given_targets(targets, replace(hints, borrowed=True), strata)
        paths += [as_path(targets)] if is_path(targets) else []
    if cv is not None:
        overall = [Target(name, "cv", number("cv", cv)) for name in strata.characteristics]
        placed = [Placed(origin[:-2], target) for target in overall] + [
            entry for entry in placed if entry.target is None or entry.target.by is not None
        ]
    placed = respelt(placed, strata)
    wanted = tuple(target for _, target in placed if target is not None)
    _check_size(strata, wanted, origin)
    try:
        if len(wanted) == len(placed):
            keywords["hints"] = {"sheet": sheet, "decimal": decimal, "encoding": encoding}
            sources = tuple(file_names(*paths))
            return Study(strata, targets=wanted, options=file.options, sources=sources, **keywords)
        general = ""
    except InputError as error:
        general = f"{origin}{error}"
    raise _blame(strata, formula, placed, origin, general)


def _table_path(study_file: Path, written: str) -> Path:
    path = study_file.parent / as_path(written.replace("\0", " "))
    from_windows = study_file.parent / written.replace("\\", "/")
    try:
        found = next((each for each in (path, from_windows) if each.is_file()), None)
    except OSError:
        found = None
    if found is None:
        raise InputError(
            f'{study_file}: strata is "{written}", but there is no file {path}. '
            "Give the table's path from the study file's folder."
        )
    return found


def _hints(file: StudyFile, origin: str, **given: Any) -> Hints:
    try:
        written = Hints(**{key: file.settings[key] for key in given if key in file.settings})
    except InputError as error:
        raise InputError(f"{origin}{error}") from None
    return replace(written, **{key: value for key, value in given.items() if value is not None})


def _given_targets(targets: Any, hints: Hints, strata: Strata) -> list[Placed]:
    if is_path(targets) and as_path(targets).suffix.lower() == ".toml":
        entries = read_toml(as_path(targets)).get("target")
        if not entries or not isinstance(entries, list):
            raise InputError(f"{targets} has no targets. Begin each with [[target]].")
        return from_entries(entries, f"{targets}, ")
    if is_path(targets) or is_frame(targets):
        return from_table(targets, hints, strata)
    several = isinstance(targets, Iterable) and not isinstance(targets, Mapping)
    return from_entries(targets if several else [targets], "")


def _check_size(strata: Strata, targets: tuple[Target, ...], origin: str) -> None:
    members = {by: Counter(labels) for by, labels in strata.domains.items()}
    scopes = {(t.of, t.by, t.domain) for t in targets if t.by in members}
    estimates = len(strata.characteristics)
    coefficients = estimates * len(strata)
    for of, by, domain in scopes:
        sizes = members[by or ""]
        if domain is None or (of, by, None) not in scopes:
            estimates += len(sizes) if domain is None else 1
            coefficients += len(strata) if domain is None else sizes[domain]
    if estimates > MOST_ESTIMATES or coefficients > MOST_COEFFICIENTS:
        raise InputError(
            f"{origin}The study has {estimates:,} estimates, which cover {coefficients:,} strata "
            f"in all. The limits are {MOST_ESTIMATES:,} and {MOST_COEFFICIENTS:,}. "
            "Set targets on fewer domains or characteristics."
        )


def _blame(
    strata: Strata, formula: str, placed: list[Placed], origin: str, general: str
) -> InputError:
    """The model stops at its first fault. This finds every target at fault, and its place."""
    try:
        build_estimates(strata, formula, ())
    except InputError as error:
        return InputError(f"{origin}{error}")
    faults = list(islice(_target_faults(strata, formula, placed), SHOWN_FAULTS + 1))
    if len(faults) > SHOWN_FAULTS:
        return InputError("\n".join([*faults[:-1], "And more."]))
    return listed(faults or [general])


def _target_faults(strata: Strata, formula: str, placed: list[Placed]) -> Iterator[str]:
    targets = [target for _, target in placed if target is not None]
    fault = placed[0].place if len(targets) < len(placed) else None
    if fault is None and placed:
        try:
            build_estimates(strata, formula, targets)
        except InputError as error:
            fault = f"{placed[0].place}: {error}".removeprefix(": ")
    if fault is not None and len(placed) == 1:
        yield fault
    elif fault is not None:  # halving keeps this quick among thousands of targets
        yield from _target_faults(strata, formula, placed[: len(placed) // 2])
        yield from _target_faults(strata, formula, placed[len(placed) // 2 :])
