"""One domain's units in cells: fine ones to finish on, and coarse ones to search on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from paretostrata.model.arrays import Array, Index
from paretostrata.stratification.partitions.cells import Cells, combinations
from paretostrata.stratification.partitions.groups import Groups
from paretostrata.stratification.partitions.line import Line
from paretostrata.stratification.partitions.puzzle import Family
from paretostrata.stratification.partitions.thresholds import Scale, scale_of, spaced
from paretostrata.stratification.partitions.trees import Cut, Tree, Trees

MOST_PROVEN = 12_000  # distinct values of one variable
_LINE_BINS = 4_000, 120  # fine, where there are more values than that, and coarse
_TREE_BINS = 1_000, 160  # in one column
_TREE_CELLS = 30_000, 2_500


@dataclass(frozen=True)
class Territory:
    cells: Cells
    bins: Index  # (columns × cells)
    scales: list[Scale]  # none where the columns are classes
    min_size: int
    reserved: int  # strata that the units which must be taken use up

    @classmethod
    def of(
        cls, units: Cells, x: Array, is_classes: bool, min_size: int, reserved: int
    ) -> Territory:
        most = _LINE_BINS[0] if len(x) == 1 else _TREE_BINS[0]
        if len(x) == 1 and len(np.unique(x)) <= MOST_PROVEN:
            most = MOST_PROVEN
        elif len(x) > 1 and len(units) > _TREE_CELLS[0]:
            most = max(round(_TREE_CELLS[0] ** (1 / len(x))), 8)
        scales = [] if is_classes else [scale_of(values, most) for values in x]
        codes = x if is_classes else [s.bins(values) for s, values in zip(scales, x, strict=True)]
        bins, labels = combinations(np.array(codes, dtype=np.intp))
        smallest = min(min_size, int(units.count.sum()))  # a tiny domain is one stratum
        return cls(units.merged(labels), bins, scales, smallest, reserved)

    @property
    def is_line(self) -> bool:
        return len(self.scales) == 1

    def fine(self) -> Family:
        if not self.scales:
            return Groups(self.cells, self.min_size)
        return self._family(self.cells, self.bins)

    def coarse(self) -> Family:
        if not self.scales:
            return self.fine()
        _, bins, labels = self._coarsening
        return self._family(self.cells.merged(labels), bins)

    def relaxations(self) -> tuple[Line, Line]:
        """On one column: the coarse and the fine programme that bound the cost of any strata."""
        (starts,), _, labels = self._coarsening
        is_single = self.scales[0].is_single
        stays_single = is_single[starts] & (np.diff(starts, append=len(is_single)) == 1)
        rough = Line(self.cells.merged(labels), self.min_size, stays_single)
        return rough, Line(self.cells, self.min_size, is_single)

    def _family(self, cells: Cells, bins: Index) -> Family:
        return Line(cells, self.min_size) if self.is_line else Trees(cells, bins, self.min_size)

    @cached_property
    def _coarsening(self) -> tuple[list[Index], Index, Index]:
        most = _LINE_BINS[1] if self.is_line else _TREE_BINS[1]
        counts = [np.bincount(row, self.cells.count).astype(float) for row in self.bins]
        while True:
            starts = [spaced(s.least, c, most) for s, c in zip(self.scales, counts, strict=True)]
            rows = zip(starts, self.bins, strict=True)
            bins, labels = combinations(np.array([np.searchsorted(*r, "right") - 1 for r in rows]))
            if bins.shape[1] <= _TREE_CELLS[1] or most <= 8:
                return starts, bins, labels
            most = most * 3 // 4

    def refined(self, design: Tree | Index) -> Tree | Index:
        """A design on the coarse cells, as the same design on the fine ones."""
        return self._refined(design) if isinstance(design, Cut) else design

    def _refined(self, tree: Tree) -> Tree:
        if tree is None:
            return None
        at = int(self._coarsening[0][tree.column][tree.at])
        return Cut(tree.column, at, self._refined(tree.low), self._refined(tree.high))
