"""Filling a stratum's missing variance and mean from the strata most like it."""

from collections.abc import Sequence

import numpy as np

from paretostrata.model.arrays import Array


def pooled(keys: Sequence[tuple[str, ...]], values: Array, weights: Array) -> tuple[Array, Array]:
    """Each NaN becomes a weighted mean of its neighbours. Also, the weight behind each value.

    The neighbours share all but the last part of the key, then one part less, and in the end none.
    """
    weights = np.where(np.isnan(values), 0, weights)
    filled, behind, terms = values.copy(), weights.copy(), weights * np.nan_to_num(values)
    for depth in reversed(range(max(len(keys[0]), 1))):
        codes: dict[tuple[str, ...], int] = {}
        group = np.array([codes.setdefault(key[:depth], len(codes)) for key in keys])
        lent = np.bincount(group, weights)[group]
        fill = np.isnan(filled) & (lent > 0)
        filled[fill] = np.bincount(group, terms)[group][fill] / lent[fill]
        behind[fill] = lent[fill]
    return filled, behind
