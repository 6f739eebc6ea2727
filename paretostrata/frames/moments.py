"""Weighted means and variances by stratum, gathered chunk by chunk."""

import numpy as np

from paretostrata.model.arrays import Array, Index


def grown(values: Array, length: int) -> Array:
    """With zeros for the strata that have appeared since."""
    return np.pad(values, (0, length - len(values))) if length > len(values) else values


class Moments:
    """Each chunk is centred on its own mean, and merged by Chan, Golub and LeVeque's update.

    Values are measured from one of their stratum's own, so that a large level costs no digits
    and a constant has a variance of exactly 0.
    """

    def __init__(self) -> None:
        self.count, self._weight = np.zeros(0), np.zeros(0)
        self._origin, self._mean, self._squares = np.zeros(0), np.zeros(0), np.zeros(0)
        self.is_binary = True

    def resize(self, strata: int) -> None:
        self.count, self._weight, self._origin, self._mean, self._squares = (
            grown(values, strata)
            for values in (self.count, self._weight, self._origin, self._mean, self._squares)
        )

    def add(self, strata: Index, values: Array, weights: Array) -> None:
        """Missing values, and units of weight 0, are skipped."""
        known = ~np.isnan(values) & (weights > 0)
        strata, values, weights = strata[known], values[known], weights[known]
        self.is_binary = self.is_binary and bool(np.all((values == 0) | (values == 1)))
        new = self.count[strata] == 0
        self._origin[strata[new]] = values[new]
        values = values - self._origin[strata]
        length = len(self.count)
        weight = np.bincount(strata, weights, length)
        mean = np.bincount(strata, weights * values, length) / np.where(weight > 0, weight, 1)
        squares = np.bincount(strata, weights * (values - mean[strata]) ** 2, length)
        step = mean - self._mean
        share = weight / np.where(weight > 0, self._weight + weight, 1)
        self._squares += squares + step * step * self._weight * share
        self._mean += step * share
        self._weight += weight
        self.count += np.bincount(strata, minlength=length)

    def mean(self) -> Array:
        """NaN where there is no value."""
        return np.where(self.count > 0, self._origin + self._mean, np.nan)

    def variance(self) -> Array:
        """m/(m−1) · Σw(y − ȳ)²/Σw over m values: with equal weights, the usual S². NaN if m < 2."""
        divisor = self._weight * (self.count - 1)
        return self._squares * self.count / np.where(self.count > 1, divisor, np.nan)
