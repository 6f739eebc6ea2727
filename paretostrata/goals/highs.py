"""Silent runs of HiGHS's simplex method, with their vertices refined to full precision."""

from typing import Any

import highspy
import numpy as np
from scipy.sparse.linalg import splu

from paretostrata.errors import InfeasibleError, ParetostrataError
from paretostrata.model.arrays import Array, Matrix

TOLERANCE = 1e-10  # HiGHS accepts nothing tighter
# Presolve, strategy and tolerance. Only the first keeps the warm start. The others settle what it
# could not, and confirm that a problem has no answer, which rounding can feign.
_ATTEMPTS = (("off", 1, TOLERANCE), ("on", 1, TOLERANCE), ("off", 4, TOLERANCE), ("off", 1, 1e-7))


class UnboundedError(ParetostrataError):
    """An objective can fall without limit."""


def beyond_precision() -> ParetostrataError:
    return ParetostrataError(
        "HiGHS cannot solve this linear programme reliably, because its numbers are too far "
        "apart in size. Drop negligible terms, and use priorities in place of extreme weights."
    )


def load(table: Matrix, lower: Array, upper: Array) -> Any:
    """A model with no objective yet. The bounds are the columns', then the rows'."""
    height, width = table.shape
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solver", "simplex")
    highs.setOptionValue("small_matrix_value", 1e-12)
    entries = table.nnz, table.indptr[:-1], table.indices, table.data
    outcomes = (
        highs.addVars(width, lower[:width], upper[:width]),
        highs.addRows(height, lower[width:], upper[width:], *entries),
    )
    if highspy.HighsStatus.kError in outcomes:
        raise beyond_precision()
    return highs


def run(highs: Any, known_feasible: bool) -> tuple[Array, Array]:
    """The optimal columns and the rows' duals."""
    status, outcomes = highspy.HighsModelStatus, []
    for presolve, strategy, tolerance in _ATTEMPTS:
        highs.setOptionValue("presolve", presolve)
        highs.setOptionValue("simplex_strategy", strategy)
        highs.setOptionValue("primal_feasibility_tolerance", tolerance)
        highs.setOptionValue("dual_feasibility_tolerance", tolerance)
        highs.run()
        outcomes.append(highs.getModelStatus())
        if outcomes[-1] == status.kOptimal:
            solution = highs.getSolution()
            return np.array(solution.col_value), np.array(solution.row_dual)
        if outcomes[-1] == status.kTimeLimit:
            raise TimeoutError
        if outcomes.count(status.kInfeasible) == 2 and not known_feasible:
            raise InfeasibleError("No point satisfies the rows and bounds.")
        if outcomes.count(status.kUnbounded) == 2:
            raise UnboundedError("An objective can fall without limit.")
        highs.clearSolver()
    raise beyond_precision()


def refine(highs: Any, table: Matrix, x: Array, lower: Array, upper: Array) -> Array:
    """Solve the basis again, since HiGHS leaves small values with the errors of large ones."""
    width, basis = len(x), highs.getBasis()
    basic = np.array([s == highspy.HighsBasisStatus.kBasic for s in basis.col_status], dtype=bool)
    tight = np.array([s != highspy.HighsBasisStatus.kBasic for s in basis.row_status], dtype=bool)
    rows, low, high = table[np.flatnonzero(tight)], lower[width:][tight], upper[width:][tight]
    limit = np.where(np.abs(rows @ x - low) <= np.abs(rows @ x - high), low, high)
    if basis.valid and basic.sum() == tight.sum() > 0 and np.isfinite(limit).all():
        try:
            factors = splu(rows[:, np.flatnonzero(basic)].tocsc())
        except RuntimeError:  # singular to working precision
            raise beyond_precision() from None
        x, precise = x.copy(), rows.astype(np.longdouble)
        for _ in range(2):
            x[basic] += factors.solve((limit - precise @ x).astype(float))
    return np.where(x - lower[:width] < 1e-15, lower[:width], np.minimum(x, upper[:width]))
