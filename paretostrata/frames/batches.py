"""Units as they arrive, a batch at a time, and the strata that they fall in."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from paretostrata.errors import InputError
from paretostrata.model.arrays import Array, Index

MOST_STRATA = 1_000_000


@dataclass(frozen=True)
class Batch:
    """Consecutive units of a frame."""

    strata: Index  # as `Classes` numbers them
    values: Mapping[str, Array]  # NaN where one is missing
    weights: Array


class Classes:
    """The combinations of the columns `by`, numbered as they are met. `name` is the frame's."""

    def __init__(self, by: Sequence[str]) -> None:
        self.name, self.by = "The frame", by
        self.keys: dict[tuple[str, ...], int] = {}

    def __len__(self) -> int:
        return len(self.keys)

    def code(self, key: tuple[str, ...]) -> int:
        if len(self.keys) >= MOST_STRATA and key not in self.keys:
            raise InputError(
                f"{self.name} has more than the limit of {MOST_STRATA:,} strata by "
                f"{', '.join(self.by)}. Stratify by columns with fewer values."
            )
        return self.keys.setdefault(key, len(self.keys))

    def labels(self) -> list[str]:
        seen: dict[str, tuple[str, ...]] = {}
        for key in self.keys:
            if (other := seen.setdefault("/".join(key), key)) != key:
                raise InputError(
                    f'{self.name}: the strata {other} and {key} would both be "{"/".join(key)}". '
                    "Replace the / in their values."
                )
        return list(seen)

    def order(self) -> Index:
        """By each column in turn: numbers by value, then text alphabetically."""
        keys = [tuple(map(_rank, key)) for key in self.keys]
        return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.intp)


def _rank(text: str) -> tuple[float, str, str]:
    numeric = re.fullmatch(r"-?\d+(\.\d+)?", text)
    return float(text) if numeric else np.inf, text.casefold(), text
