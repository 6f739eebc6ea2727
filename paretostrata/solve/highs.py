"""Building a model for HiGHS, and running it silently against a clock."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from paretostrata.model.arrays import Array, Index
from paretostrata.solve.clock import Clock


class Builder:
    """Columns and rows, collected for HiGHS."""

    def __init__(self) -> None:
        self.columns: list[Array] = []
        self.limits: list[Array] = []
        self.entries: list[list[Any]] = []
        self.width = self.height = 0

    def add_columns(
        self, count: int, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike, whole: ArrayLike
    ) -> Index:
        self.columns.append(
            np.array([np.broadcast_to(x, count) for x in (cost, lower, upper, whole)])
        )
        self.width += count
        return np.arange(self.width - count, self.width)

    def add_rows(self, count: int, lower: ArrayLike, upper: ArrayLike) -> Index:
        self.limits.append(np.array([np.broadcast_to(x, count) for x in (lower, upper)], float))
        self.height += count
        return np.arange(self.height - count, self.height)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        self.entries.append([x.ravel() for x in np.broadcast_arrays(rows, columns, values)])

    def load(self, relaxed: bool) -> Any:
        rows, columns, values = (np.concatenate(part) for part in zip(*self.entries, strict=True))
        matrix = coo_array((values, (rows, columns)), shape=(self.height, self.width)).tocsc()
        cost, lower, upper, whole = np.concatenate(self.columns, axis=1)
        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = self.width, self.height
        model.col_cost_, model.col_lower_, model.col_upper_ = cost, lower, upper
        model.row_lower_, model.row_upper_ = np.concatenate(self.limits, axis=1)
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        if not relaxed:
            kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
            model.integrality_ = [kinds[int(flag)] for flag in whole]
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("small_matrix_value", 1e-12)
        highs.setOptionValue("presolve", "off")  # it would substitute the class counts away
        highs.passModel(model)
        return highs


def run(highs: Any, clock: Clock) -> Any:
    def poll(event: Any) -> None:
        # Python handles Ctrl-C only while it runs, as it does in this callback.
        if clock.expired:
            event.interrupt()

    highs.cbMipInterrupt += poll
    highs.setOptionValue("time_limit", max(clock.remaining, 1e-3))
    highs.run()
    return highs.getModelStatus()
