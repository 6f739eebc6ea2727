"""Weighted moments of one or two variables in many groups, which merge into larger groups."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from paretostrata.model.arrays import Array, Index


@dataclass(frozen=True, eq=False)
class Grouped:
    """The last axis is the groups'. Only groups that have a value are held."""

    key: Index
    count: Array
    weight: Array
    squared_weight: Array
    mean: Array  # (variables × groups)
    products: Array  # Σw(y − ȳ)(x − x̄), as (variables × variables × groups)

    @staticmethod
    def of_units(key: Index, values: Array, weights: Array) -> Grouped:
        """A unit counts if it has every value, and a weight."""
        known = ~np.isnan(values).any(axis=0) & (weights > 0)
        key, values, weights = key[known], values[:, known], weights[known]
        none = np.zeros((len(values), *values.shape))
        return Grouped(key, np.ones(len(key)), weights, weights**2, values, none).merged(key)

    def merged(self, key: Index) -> Grouped:
        """Groups with the same new key become one. A constant keeps a variance of exactly 0."""
        keys, group = np.unique(key, return_inverse=True)

        def summed(values: Array) -> Array:
            rows = values.reshape(int(np.prod(values.shape[:-1])), len(key))
            sums = np.array([np.bincount(group, row, len(keys)) for row in rows], dtype=float)
            return sums.reshape(*values.shape[:-1], len(keys))

        origin = np.zeros((len(self.mean), len(keys)))
        origin[:, group] = self.mean
        weight, apart = summed(self.weight), self.mean - origin[:, group]
        mean = summed(self.weight * apart) / weight
        apart -= mean[:, group]
        products = summed(self.products + self.weight * apart * apart[:, None])
        return Grouped(
            keys, summed(self.count), weight, summed(self.squared_weight), origin + mean, products
        )

    def combined(self, factors: Array, shift: Array | float = 0.0) -> Grouped:
        """The moments of Σ factor·variable + shift. `factors` is (variables × groups), or × 1."""
        products = (self.products * factors * factors[:, None]).sum(axis=(0, 1))
        mean = (self.mean * factors).sum(axis=0) + shift
        return replace(self, mean=mean[None], products=np.maximum(products, 0)[None, None])

    @property
    def covariance(self) -> Array:
        """As `Moments.variance` has it."""
        divisor = np.where(self.count > 1, self.weight * (self.count - 1), np.nan)
        return np.asarray(self.products * self.count / divisor)

    def laid_out(self, values: Array, length: int, absent: float = np.nan) -> Array:
        """Each group's values at the place of its key."""
        result = np.full((*values.shape[:-1], length), float(absent))
        result[..., self.key] = values
        return result


class Gatherer:
    """Merges the batches' groups once they outnumber those merged before, so time stays linear."""

    def __init__(self) -> None:
        self._pieces: list[Grouped] = []
        self._waiting = 0

    def add(self, piece: Grouped) -> None:
        self._pieces.append(piece)
        self._waiting += len(piece.key)
        if self._waiting > 2 * len(self._pieces[0].key):
            self.result()

    def result(self) -> Grouped:
        if len(self._pieces) > 1:
            fields = zip(*(vars(piece).values() for piece in self._pieces), strict=True)
            joined = Grouped(*(np.concatenate(each, axis=-1) for each in fields))
            self._pieces, self._waiting = [joined.merged(joined.key)], 0
        return self._pieces[0]
