"""Matching an allocation's labels to the strata."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from paretostrata.errors import suggest
from paretostrata.files.labels import loosely
from paretostrata.files.table import SHOWN_FAULTS, some
from paretostrata.model.arrays import Index


def positions(strata: Sequence[str], labels: Sequence[str]) -> Index:
    """Each label's stratum, or −1. A loose spelling counts where it fits one stratum only."""
    exact = {label: position for position, label in enumerate(strata)}
    found = np.array([exact.get(label, -1) for label in labels], dtype=np.intp)
    if (found >= 0).all():
        return found
    keys = [loosely(label) for label in strata]
    counts = Counter(keys)
    loose = {key: position for position, key in enumerate(keys) if counts[key] == 1}
    for row in np.flatnonzero(found < 0).tolist():
        found[row] = loose.get(loosely(labels[row]), -1)
    return found


def in_order_unqualified(strata: Sequence[str], labels: Sequence[str]) -> bool:
    """Whether these are the strata's labels, in their order, less the domains that prefix them."""
    return len(set(labels)) < len(labels) == len(strata) and all(
        full.endswith(f"/{label}") for full, label in zip(strata, labels, strict=True)
    )


def mismatches(
    strata: Sequence[str],
    labels: Sequence[str],
    found: Index,
    name: str,
    place: Callable[[int], str],
) -> list[str]:
    """A sentence for each stratum that is unknown or repeated, and one for those left out."""
    counts = np.bincount(found[found >= 0], minlength=len(strata))
    absent = [strata[h] for h in np.flatnonzero(counts == 0).tolist()]
    faults = []
    if absent:
        faults.append(f"{name}: these strata are missing: {some(absent)}. Give each a size.")
    seen: set[int] = set()
    for row, position in enumerate(found.tolist()):
        if position < 0:
            near = suggest(labels[row], absent[:500]) if len(faults) < SHOWN_FAULTS else ""
            remedy = near if near.startswith("Did") else "Correct its label, or remove it."
            faults.append(f'{place(row)}: the stratum "{labels[row]}" is unknown. {remedy}')
        elif position in seen:
            faults.append(f'{place(row)}: "{labels[row]}" is a duplicate. Give each stratum once.')
        seen.add(position)
    return faults
