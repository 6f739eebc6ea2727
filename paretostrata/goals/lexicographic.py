"""Linear objectives minimised one after another, on one warm-started HiGHS model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from paretostrata.goals.highs import TOLERANCE, load, refine, run
from paretostrata.model.arrays import Array, Mask, Matrix

Bounds = tuple[ArrayLike, ArrayLike]


@dataclass(frozen=True, eq=False)
class Vertex:
    """The last level's solution.

    `values` has each objective there, and `binding` the rows that have a price at the first
    level. `proven` says that every level's duals passed a check made outside HiGHS.
    """

    x: Array
    values: Array
    binding: Mask
    proven: bool
    basis: Any


def minimise_in_order(
    objectives: ArrayLike,
    matrix: Matrix,
    rows: Bounds,
    columns: Bounds = (0.0, np.inf),
    start: Vertex | None = None,
    seconds: float = np.inf,
) -> Vertex:
    """Minimise each objective over the minimisers of those before it.

    The region is rows[0] ≤ matrix @ x ≤ rows[1] and columns[0] ≤ x ≤ columns[1]. `start`, the
    answer to a problem of the same shape, lends its basis. Raises InfeasibleError,
    UnboundedError or, after `seconds`, TimeoutError.

    A level is held by fixing whatever has a price in it, which leaves exactly its optimal face.
    A row "objective ≤ optimum + ε" would let later levels spend the ε.
    """
    costs = np.atleast_2d(np.asarray(objectives, dtype=float))
    table: Matrix = sparse.csr_array(matrix, dtype=float, copy=True)
    table.eliminate_zeros()
    height, width = table.shape
    # Columns, then rows: a row's activity is treated as one more variable.
    lower, upper = (
        np.r_[np.broadcast_to(column, width), np.broadcast_to(row, height)].astype(float)
        for column, row in zip(columns, rows, strict=True)
    )
    unit = _units(table, lower, upper)
    table = sparse.diags_array(1 / unit[width:]) @ table @ sparse.diags_array(unit[:width])
    table, lower, upper = sparse.csr_array(table), lower / unit, upper / unit
    highs = load(table, lower, upper)
    highs.setOptionValue("time_limit", seconds)
    if start is not None:
        highs.setBasis(start.basis)

    proven = True
    priced: list[Mask] = []
    every = np.arange(max(height, width), dtype=np.int32)
    for cost in costs * unit[:width]:
        sizes = np.abs(cost[cost != 0])
        cost = cost / np.sqrt(sizes.min() * sizes.max()) if sizes.size else cost
        highs.changeColsCost(width, every[:width], cost)
        x, duals = run(highs, known_feasible=bool(priced))
        x = refine(highs, table, x, lower, upper)
        prices = np.r_[cost - table.T @ duals, duals]
        noise = TOLERANCE + 1e-12 * np.r_[np.abs(cost) + abs(table).T @ np.abs(duals), 0 * duals]
        held = np.abs(prices) > 10 * noise
        bound = np.where(prices > 0, lower, upper)
        point, size = np.r_[x, table @ x], 1 + np.r_[np.abs(x), abs(table) @ np.abs(x)]
        # Feasible, with every priced variable on the bound that its price points to: optimal.
        error = np.where(held, np.abs(point - bound), np.maximum(lower - point, point - upper))
        proven &= bool(np.all(error <= 1e-8 * size))
        held &= np.isfinite(bound)
        lower, upper = np.where(held, bound, lower), np.where(held, bound, upper)
        highs.changeColsBounds(width, every[:width], lower[:width], upper[:width])
        highs.changeRowsBounds(height, every[:height], lower[width:], upper[width:])
        priced.append(held[width:])
    x = x * unit[:width]
    return Vertex(x, costs @ x, priced[0], proven, highs.getBasis())


def _units(table: Matrix, lower: Array, upper: Array) -> Array:
    """A power of two for each column and row, in which entries and bounds are near 1."""
    height, width = table.shape
    entries = table.tocoo()
    row, column, logs = entries.row, entries.col, np.log2(np.abs(entries.data))
    in_row = np.maximum(np.bincount(row, minlength=height), 1)
    in_column = np.maximum(np.bincount(column, minlength=width), 1)
    of_column = np.zeros(width)
    for _ in range(20):
        of_row = np.bincount(row, logs + of_column[column], height) / in_row
        of_column = np.bincount(column, of_row[row] - logs, width) / in_column
    exponents = np.r_[of_column, of_row]
    bounds = np.abs(np.r_[lower, upper])
    given = np.isfinite(bounds) & (bounds > 0)
    if given.any():
        # The tolerances are absolute, so it is the small bounds that must not shrink.
        spread = np.log2(bounds[given]) - np.tile(exponents, 2)[given]
        exponents += np.quantile(spread, 0.25, method="lower")
    return np.asarray(np.exp2(np.rint(exponents)))
