"""Thresholds moved so that a plan which just misses its targets meets them all.

Prices only find designs on the convex hull of the variances. In a small sample these lie far
apart, and the design that meets every target may be between them.
"""

from typing import Any

import numpy as np

from paretostrata.model.arrays import Array
from paretostrata.stratification.partitions.cells import summed_spread
from paretostrata.stratification.partitions.puzzle import Aims, Puzzle, Trial
from paretostrata.stratification.partitions.trees import Tree, Trees, grafted, nodes

_SHARPNESS = 60  # of the soft maximum of the ratios


def rescued(puzzle: Puzzle, miss: Trial, rng: np.random.Generator, tries: int) -> Trial:
    """`balanced` again and again, from thresholds that are jogged at random."""
    (family,), best = puzzle.families, miss
    assert isinstance(family, Trees)
    for attempt in range(tries):
        tree = best.designs[0]
        for path in [path for path, cut in nodes(tree) if cut is not None] if attempt else ():
            cut = dict(nodes(tree))[path]
            assert cut is not None
            jog = round(rng.normal(0, 0.06) * family.bins[cut.column].max()) * (rng.random() < 0.5)
            tree = grafted(tree, path, cut._replace(at=cut.at + jog))
        if _fits(np.bincount(family.labels(tree), family.cells.count, len(miss.n)), miss.n, family):
            designs = [balanced(family, tree, miss.n, puzzle.aims)]
            trial = Trial.of(designs, puzzle.sizing(designs), miss.n)
            best = min(best, trial, key=lambda each: each.worst)
        if best.worst <= 1:
            break
    return best


def _fits(count: Any, n: Array, family: Trees) -> Any:
    return ((count >= np.maximum(n, family.min_size)) & (n >= np.minimum(count, 2))).all(axis=0)


def balanced(family: Trees, tree: Tree, n: Array, aims: Aims) -> Tree:
    """The tree of one domain, with the same strata and sizes `n` but a lower worst ratio."""
    variables = len(family.cells.mean)
    sums = np.vstack([family.cells.sums(weights) for weights in np.eye(variables)])
    for _ in range(3):
        before = tree
        for path in [path for path, cut in nodes(tree) if cut is not None]:
            cut, leaves = dict(nodes(tree))[path], dict(family.leaves(tree, family.everywhere))
            assert cut is not None
            is_inside = np.array([leaf[: len(path)] == path for leaf in leaves])
            own = [each for each, inside in zip(leaves.values(), is_inside, strict=True) if inside]
            whole = np.array([sums[:, each].sum(axis=1) for each in leaves.values()]).T
            sides, first = family.options(cut, np.concatenate(own), sums, [cut.column])
            rest = _variances(whole[:, ~is_inside, None], n[~is_inside], variables, family)
            variances = rest + _variances(sides[:, :, 0], n[is_inside], variables, family)
            ratios = np.minimum(variances[aims.variable] / aims.limit[:, None], 10)
            worst = (ratios**_SHARPNESS).sum(axis=0)
            best, now = int(np.argmin(worst)), worst[min(max(cut.at - first[0], 0), len(worst) - 1)]
            if worst[best] < now * (1 - 1e-6):
                tree = grafted(tree, path, cut._replace(at=int(first[0]) + best))
        if tree == before:
            break
    return tree


def _variances(sums: Array, n: Array, variables: int, family: Trees) -> Array:
    """(variables × options), from (sums × strata × options). Infinite where `n` does not fit."""
    count, n = np.rint(sums[0]), n[:, None]
    factor = 1 / n - 1 / np.maximum(count, 1)
    parts = [(summed_spread(own) * factor).sum(axis=0) for own in np.split(sums, variables)]
    return np.where(_fits(count, n, family), parts, np.inf)
