"""An allocation, in the order of a study's strata."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from paretostrata.files.load import columns_of
from paretostrata.model.arrays import Array
from paretostrata.model.plan import Plan
from paretostrata.model.study import Study


def read_allocation(study: Study, source: Any, **reading: Any) -> Array:
    if isinstance(source, Plan):
        return source.n
    if isinstance(source, str) and "," in source:
        source = source.split(",")
    elif isinstance(source, str | Path) or hasattr(source, "columns"):
        table = columns_of(source)
        source = dict(zip(map(str, table["stratum"]), table["n"], strict=True))
    if isinstance(source, Mapping):
        source = [source[label] for label in study.labels]
    return np.array(source, dtype=float)


def own_allocation(study: Study) -> Array | None:
    cells = study.strata.other_columns.get("n")
    return None if cells is None else np.array(cells, dtype=float)
