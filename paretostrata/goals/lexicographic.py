"""Linear objectives minimised one after another, on one warm-started HiGHS model."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from paretostrata.errors import InfeasibleError, ParetostrataError
from paretostrata.model.arrays import Array, Mask, Matrix

Bounds = tuple[ArrayLike, ArrayLike]
_TOLERANCE = 1e-10  # on the scaled problem; HiGHS accepts nothing tighter
_OPTIONS = {
    "output_flag": False,
    "solver": "simplex",
    "presolve": "off",  # it cannot always tell an infeasible problem from an unbounded one
    "primal_feasibility_tolerance": _TOLERANCE,
    "dual_feasibility_tolerance": _TOLERANCE,
    "small_matrix_value": 1e-12,
}


class UnboundedError(ParetostrataError):
    """An objective can fall without limit."""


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
) -> Vertex:
    """Minimise each objective over the minimisers of those before it.

    The region is rows[0] ≤ matrix @ x ≤ rows[1] and columns[0] ≤ x ≤ columns[1]. `start`, the
    answer to a problem of the same shape, lends its basis. Raises InfeasibleError or
    UnboundedError.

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
    lower, upper = lower / unit, upper / unit
    highs = _load(sparse.csr_array(table), lower, upper)
    if start is not None:
        highs.setBasis(start.basis)

    proven = True
    priced: list[Mask] = []
    every = np.arange(max(height, width), dtype=np.int32)
    for cost in costs * unit[:width]:
        sizes = np.abs(cost[cost != 0])
        cost = cost / np.sqrt(sizes.min() * sizes.max()) if sizes.size else cost
        highs.changeColsCost(width, every[:width], cost)
        x, duals = _run(highs, first=not priced)
        x = np.where(x - lower[:width] < 1e-13, lower[:width], np.minimum(x, upper[:width]))
        prices = np.r_[cost - table.T @ duals, duals]
        noise = _TOLERANCE + 1e-12 * np.r_[np.abs(cost) + abs(table).T @ np.abs(duals), 0 * duals]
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


def _load(table: Matrix, lower: Array, upper: Array) -> Any:
    height, width = table.shape
    highs = highspy.Highs()
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    entries = table.nnz, table.indptr[:-1], table.indices, table.data
    outcomes = (
        highs.addVars(width, lower[:width], upper[:width]),
        highs.addRows(height, lower[width:], upper[width:], *entries),
    )
    if highspy.HighsStatus.kError in outcomes:
        raise beyond_precision()
    return highs


def _run(highs: Any, first: bool) -> tuple[Array, Array]:
    status = highspy.HighsModelStatus
    # Where the dual simplex stalls, try the primal one afresh, and then a looser tolerance.
    for strategy, tolerance in ((1, _TOLERANCE), (4, _TOLERANCE), (1, 1e-8), (4, 1e-7)):
        highs.setOptionValue("simplex_strategy", strategy)
        highs.setOptionValue("primal_feasibility_tolerance", tolerance)
        highs.setOptionValue("dual_feasibility_tolerance", tolerance)
        highs.run()
        outcome = highs.getModelStatus()
        if outcome == status.kOptimal:
            solution = highs.getSolution()
            return np.array(solution.col_value), np.array(solution.row_dual)
        if outcome == status.kInfeasible and first:
            raise InfeasibleError("No point satisfies the rows and bounds.")
        if outcome == status.kUnbounded:
            raise UnboundedError("An objective can fall without limit.")
        highs.clearSolver()
    raise beyond_precision()


def beyond_precision() -> ParetostrataError:
    return ParetostrataError(
        "HiGHS cannot solve this linear programme reliably, because its numbers are too far "
        "apart in size. Drop negligible terms, and use priorities in place of extreme weights."
    )
