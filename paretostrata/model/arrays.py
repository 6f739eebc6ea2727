"""Array types, and the one comparison that allows for floating-point rounding."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Index: TypeAlias = NDArray[np.intp]
Box: TypeAlias = tuple[Array, Array]  # the least and the greatest size of each stratum
Matrix: TypeAlias = Any  # an Array, or a scipy.sparse.csr_array where most entries are 0

# Two sums that are equal on paper can differ by this much, relatively, in floating point.
ROUNDING = 1e-13


def frozen(values: ArrayLike) -> Array:
    """A read-only float copy."""
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array


def within(value: ArrayLike, limit: ArrayLike) -> Mask:
    """Whether value ≤ limit, counting a tie that rounding has disturbed as a tie."""
    limit = np.asarray(limit, dtype=np.float64)
    return np.asarray(value <= limit + ROUNDING * np.abs(limit))


def dense(matrix: Matrix) -> Array:
    result: Array = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    return result


def is_whole(n: Array) -> bool:
    return bool(np.all(n == np.rint(n)))
