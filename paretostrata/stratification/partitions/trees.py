"""Strata as the leaves of a tree of cuts, improved by growing it and moving its thresholds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from paretostrata.model.arrays import Array, Index
from paretostrata.stratification.partitions.cells import Cells, totals, value_of
from paretostrata.stratification.partitions.guillotine import SIDES, best_cuts

_REPLANNING = 0.6  # the share of steps that use the programme, where the others shake at random


class Cut(NamedTuple):
    """Cells whose bin in `column` is below `at` go to `low`."""

    column: int
    at: int
    low: Tree = None
    high: Tree = None


Tree: TypeAlias = Cut | None  # None is a stratum
Path: TypeAlias = tuple[bool, ...]  # from the root; True for the high side


def nodes(tree: Tree, path: Path = ()) -> Iterator[tuple[Path, Tree]]:
    """Every cut before its branches, and the strata from low to high."""
    yield path, tree
    if tree is not None:
        yield from nodes(tree.low, (*path, False))
        yield from nodes(tree.high, (*path, True))


def grafted(tree: Tree, path: Path, branch: Tree) -> Tree:
    if not path or tree is None:
        return branch
    if path[0]:
        return tree._replace(high=grafted(tree.high, path[1:], branch))
    return tree._replace(low=grafted(tree.low, path[1:], branch))


def tree_of(cuts: Sequence[int]) -> Tree:
    """The tree with these ascending cuts of the first column."""
    half = len(cuts) // 2
    return Cut(0, cuts[half], tree_of(cuts[:half]), tree_of(cuts[half + 1 :])) if cuts else None


class Trees:
    """The designs of one domain. `bins` is (columns × cells)."""

    def __init__(self, cells: Cells, bins: Index, min_size: int) -> None:
        self.cells, self.bins, self.min_size = cells, bins, min_size
        self.everywhere = np.arange(len(cells))
        self.start: Tree = None

    def labels(self, tree: Tree) -> Index:
        return self._routed(tree, self.everywhere)[0]

    def _routed(self, tree: Tree, members: Index) -> tuple[Index, int]:
        labels, count = np.empty(len(self.cells), dtype=np.intp), 0
        for _, inside in self.leaves(tree, members):
            labels[inside], count = count, count + 1
        return labels[members], count

    def leaves(self, tree: Tree, members: Index, path: Path = ()) -> Iterator[tuple[Path, Index]]:
        if tree is None:
            yield path, members
            return
        low, high = self._sides(tree, members)
        yield from self.leaves(tree.low, low, (*path, False))
        yield from self.leaves(tree.high, high, (*path, True))

    def _sides(self, cut: Cut, members: Index) -> tuple[Index, Index]:
        is_low = self.bins[cut.column][members] < cut.at
        return members[is_low], members[~is_low]

    def tidied(self, tree: Tree, members: Index | None = None) -> Tree:
        """Without the cuts that leave one side empty."""
        if tree is None:
            return None
        low, high = self._sides(tree, self.everywhere if members is None else members)
        if not len(low) or not len(high):
            return self.tidied(tree.low, low) if len(low) else self.tidied(tree.high, high)
        return tree._replace(low=self.tidied(tree.low, low), high=self.tidied(tree.high, high))

    def improved(
        self, tree: Tree, weights: Array, most: int, rng: np.random.Generator | None
    ) -> Tree:
        """A tree of at most `most` strata and low Lagrangian cost. `rng` first shakes it."""
        sums = self.cells.sums(weights)
        if rng is not None and len(self.bins) > 1 and rng.random() < _REPLANNING:
            tree = self._replanned(tree, sums, most, rng)
        elif rng is not None:
            tree = self._shaken(tree, most, rng)
        for _ in range(2):
            before, tree = tree, self._grown(tree, sums, most)
            tree = self.tidied(self._shifted(tree, self.everywhere, sums))
            if tree == before:
                break
        return tree

    def _replanned(self, tree: Tree, sums: Array, most: int, rng: np.random.Generator) -> Tree:
        """With one branch, often the whole, made anew on a grid of its own cuts and random ones."""
        leaves = dict(self.leaves(tree, self.everywhere))
        large = [each for each in nodes(tree) if len(list(nodes(each[1]))) >= 7]
        path, branch = (
            large[rng.integers(len(large))] if large and rng.random() < 0.6 else ((), tree)
        )
        inside = [members for leaf, members in leaves.items() if leaf[: len(path)] == path]
        members, room = np.concatenate(inside), most - len(leaves) + len(inside)
        cuts = [cut for _, cut in nodes(branch) if cut is not None]
        uses = np.bincount([cut.column for cut in cuts], minlength=len(self.bins))
        columns = np.argsort(-(uses + 1) * rng.random(len(uses)))[:3].tolist()
        side, edges = SIDES[len(columns)], []
        for column in columns:
            picks = [
                each[rng.integers(len(each))] for each in inside * (2 * side // len(inside) + 1)
            ]
            own = rng.permutation([cut.at for cut in cuts if cut.column == column])[: side - 2]
            offered = [*own.tolist(), *rng.permutation(self.bins[column, picks]).tolist()]
            edges.append(np.sort(list(dict.fromkeys(offered))[: side - 1]))
        rows = zip(edges, self.bins[columns].take(members, axis=1), strict=True)
        bins = np.array([np.searchsorted(*row, side="right") for row in rows])
        now = value_of(np.array([sums[:, each].sum(axis=1) for each in inside]).T, 1).sum()
        steps = iter(best_cuts(bins, sums[:, members], room, self.min_size, now / room**2))

        def built() -> Tree:
            if (step := next(steps)) is None:
                return None
            return Cut(columns[step[0]], int(edges[step[0]][step[1] - 1]), built(), built())

        return self.tidied(grafted(tree, path, built()))

    def _shaken(self, tree: Tree, most: int, rng: np.random.Generator) -> Tree:
        for _ in range(rng.integers(1, 3)):
            if cuts := [(path, cut) for path, cut in nodes(tree) if cut is not None]:
                path, cut = cuts[rng.integers(len(cuts))]
                tree = grafted(tree, path, (cut.low, cut.high, None)[rng.integers(3)])
        tree = self.tidied(tree)
        places = list(nodes(tree))
        if len(places) // 2 + 1 < most and rng.random() < 0.7:  # a cut that greed would not make
            path, branch = places[rng.integers(len(places))]
            leaves = self.leaves(tree, self.everywhere)
            inside = [members for leaf, members in leaves if leaf[: len(path)] == path]
            column = int(rng.integers(len(self.bins)))
            at = int(self.bins[column, rng.choice(inside[rng.integers(len(inside))])])
            sides = (branch, None) if rng.random() < 0.5 else (None, branch)
            tree = self.tidied(grafted(tree, path, Cut(column, at, *sides)))
        return tree

    def _grown(self, tree: Tree, sums: Array, most: int) -> Tree:
        leaves = dict(self.leaves(tree, self.everywhere))
        splits: dict[Path, tuple[float, Cut]] = {}
        while len(leaves) < most:
            for path in [path for path in leaves if path not in splits]:
                splits[path] = self._best(Cut(0, 0), leaves[path], sums, range(len(self.bins)))
            path = max(splits, key=lambda path: splits[path][0])
            gain, cut = splits.pop(path)
            if gain <= 0:
                break
            tree = grafted(tree, path, cut)
            leaves[*path, False], leaves[*path, True] = self._sides(cut, leaves.pop(path))
        return tree

    def _shifted(self, tree: Tree, members: Index, sums: Array) -> Tree:
        if tree is None or not len(members):
            return tree
        # A cut just above the strata may change its column too.
        is_last = tree.low is None and tree.high is None
        columns = range(len(self.bins)) if is_last else [tree.column]
        cut = self._best(tree, members, sums, columns)[1]
        low, high = self._sides(cut, members)
        return cut._replace(
            low=self._shifted(cut.low, low, sums), high=self._shifted(cut.high, high, sums)
        )

    def options(
        self, cut: Cut, members: Index, sums: Array, columns: Sequence[int]
    ) -> tuple[Array, Index]:
        """(sums × strata × columns × thresholds) under a cut, and each column's first threshold."""
        bins, own = self.bins[columns].take(members, axis=1), sums.take(members, axis=1)
        first = bins.min(axis=1)
        places = bins - (first[:, None] - 1)
        width = int(places.max()) + 1
        places += width * np.arange(len(columns))[:, None]
        own, stride = np.tile(own, len(columns)), width * len(columns)

        def below(branch: Tree) -> Array:
            labels, count = (0, 1) if branch is None else self._routed(branch, members)
            table = totals(own, (labels * stride + places).ravel(), count * stride)
            return table.reshape(len(own), count, len(columns), width).cumsum(axis=3)

        low = below(cut.low)
        high = low if cut.high == cut.low else below(cut.high)
        return np.concatenate([low, high[..., -1:] - high], axis=1), first

    def _best(
        self, cut: Cut, members: Index, sums: Array, columns: Sequence[int]
    ) -> tuple[float, Cut]:
        """What the best threshold in any of `columns` gains, with the branches kept as they are."""
        sides, first = self.options(cut, members, sums, columns)
        width = sides.shape[-1]
        values, row = value_of(sides, self.min_size).sum(axis=0), columns.index(cut.column)
        now = values[row, min(max(cut.at - first[row], 0), width - 1)]
        row, best = divmod(int(np.argmin(values)), width)
        if values[row, best] >= now * (1 - 1e-9):
            return 0.0, cut
        moved = cut._replace(column=columns[row], at=int(first[row]) + best)
        return float(now - values[row, best]), moved
