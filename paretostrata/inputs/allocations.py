"""The user's allocations, read once into `Plan`s."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from paretostrata.errors import InputError
from paretostrata.frames.batches import Classes
from paretostrata.inputs.matching import listing, matched_sizes
from paretostrata.inputs.plan_forms import Row, find_listing
from paretostrata.model.arrays import Array
from paretostrata.model.checks import require_study
from paretostrata.model.options import METHODS
from paretostrata.model.plan import Plan
from paretostrata.model.study import Study
from paretostrata.tables.source import Hints


def borrowed(study: Study) -> Hints:
    """The options with which a study was read, for the files that go with it."""
    hints = Hints(**study.hints, borrowed=True)
    # SIZE is a sample size in R2BEAT. Beside any other table it might be a population.
    return (
        replace(hints, columns={"n": "SIZE", **hints.columns})
        if study.strata.origin.from_r
        else hints
    )


def given_plan(study: Study, allocation: Any = None, row: Row = None) -> Plan:
    """By default, the `n` column of the strata table."""
    require_study(study)
    if allocation is not None:
        found = find_listing(study.labels, allocation, row, borrowed(study))
    elif any(cells := study.strata.other_columns.get("n", ())):
        found = listing("The strata table", cells, study.labels)
    else:
        raise InputError(
            "There is no allocation. Give one with --allocation, as a file or as sizes such as "
            "198,214,95, or put an n column in the strata table."
        )
    n = matched_sizes(study.labels, found)
    return Plan(study.holding(n), n)


def frame_sizes(classes: Classes, allocation: Any, row: Row, hints: Hints) -> Array:
    """An allocation of a frame's strata, in their numbering. A list follows their sorted order."""
    labels, order = classes.labels(), classes.order()
    strata, n = [labels[h] for h in order], np.empty(len(order))
    found = find_listing(strata, allocation, row, replace(hints, borrowed=True))
    n[order] = matched_sizes(strata, found)
    return n


def given_plans(study: Study, allocations: Any, row: Row = None) -> dict[str, Plan]:
    """The user's plans, under names that no method and no other plan has."""
    require_study(study)
    if isinstance(allocations, str | Path | Plan):
        allocations = [allocations]
    if isinstance(allocations, Mapping):
        named = [(str(name), allocation) for name, allocation in allocations.items()]
    else:
        named = [(_name(allocation), allocation) for allocation in allocations]
    if not named and any(study.strata.other_columns.get("n", ())):
        named = [("given", None)]
    plans: dict[str, Plan] = {}
    for name, allocation in named:
        unique, copy = name, 1
        while unique in plans or unique in METHODS:
            copy += 1
            unique = f"{name} ({copy})"
        plans[unique] = given_plan(study, allocation, row)
    return plans


def _name(allocation: Any) -> str:
    path = Path(allocation) if isinstance(allocation, str | Path) else None
    return path.stem if path is not None and path.suffix[1:].isalpha() else "given"
