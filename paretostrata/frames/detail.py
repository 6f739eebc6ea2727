"""Moments below the stratum: by cluster, by domain, and of the two sides of a ratio."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from paretostrata.errors import InputError
from paretostrata.frames.batches import MOST_DOMAINS, Batch, Classes
from paretostrata.frames.grouped import Gatherer, Grouped
from paretostrata.frames.pooling import pooled
from paretostrata.model.arrays import Array, Index


class Detail:
    """Its memory grows with the clusters, or strata, that meet each domain; not with the rows."""

    def __init__(
        self,
        names: Sequence[str],
        ratios: Mapping[str, tuple[str, str]],
        clusters: Classes | None,
        across: Mapping[str, Classes],
    ) -> None:
        self.names, self.ratios, self.clusters, self.across = names, ratios, clusters, across
        self._columns = {name: (name,) for name in names} | dict[str, tuple[str, ...]](ratios)
        self._found: dict[tuple[str | None, str | None], Gatherer] = defaultdict(Gatherer)

    def watch(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        for batch in batches:
            unit = batch.strata if batch.clusters is None else batch.clusters
            keys = {by: unit * MOST_DOMAINS + codes for by, codes in batch.domains.items()}
            for by, key in keys.items():
                rows = Grouped.of_units(key, np.zeros((1, len(key))), batch.weights)
                self._found[None, by].add(rows)
            for name, columns in self._columns.items():
                is_needed = name in self.ratios or self.clusters is not None
                values = np.array([batch.values[column] for column in columns])
                for grouping, key in [*keys.items(), *[(None, unit)] * is_needed]:
                    self._found[name, grouping].add(Grouped.of_units(key, values, batch.weights))
            yield batch

    def whole(self, name: str) -> Grouped:
        """Keyed by cluster or, without clusters, by stratum."""
        return self._found[name, None].result()

    def divided(self, name: str | None, by: str) -> tuple[Grouped, Index, Index]:
        """The groups, with the cluster (or stratum) and domain of each. None counts the rows."""
        groups = self._found[name, by].result()
        return groups, groups.key // MOST_DOMAINS, groups.key % MOST_DOMAINS


@dataclass(frozen=True)
class Spread:
    """A variable in each stratum."""

    count: Array
    mean: Array
    variance: Array
    is_binary: bool = False


class Linearised:
    """The ratio R = Y/X as the variable u = R + (y − R·x)/X̄, and its denominator as b = x/X̄."""

    def __init__(
        self, name: str, pairs: Grouped, stratum: Index, strata: Classes, size: Array
    ) -> None:
        self._pairs, self._keys, self._size = pairs, list(strata.keys), size
        self._sums = sums = pairs.merged(stratum[pairs.key])
        means = sums.laid_out(sums.mean, len(size))
        y, x = (size @ pooled(self._keys, each, size)[0] / size.sum() for each in means)
        if not abs(x) > 1e-14 * np.abs(sums.mean[1]).max(initial=0):
            raise InputError(
                f"{strata.name}: the denominator of {name} sums to 0 over the units that have "
                "both values, so there is no such ratio. Check the columns of --ratio."
            )
        self.ratio = float(y / x)
        self._u, self._b = np.array([[1 / x], [-self.ratio / x]]), np.array([[0], [1 / x]])
        self.values = pairs.combined(self._u, self.ratio)
        u = sums.combined(self._u, self.ratio)
        mean, variance = (u.laid_out(each, len(size)) for each in (u.mean[0], u.covariance[0, 0]))
        mean = pooled(self._keys, mean, size)[0]  # as R itself has it
        self.spread = Spread(u.laid_out(u.count, len(size), 0), mean, variance)

    def with_base(self, products: Array) -> tuple[Array, Array]:
        """From the products of y and x, those of b with itself and with u."""
        b, u = (
            (products * self._b * each[:, None]).sum(axis=(0, 1)) for each in (self._b, self._u)
        )
        return b, u

    def columns(self) -> dict[str, Array]:
        """By prefix. A stratum with too few values borrows them as it does its S and its mean."""
        sums, size = self._sums, self._size
        base = sums.laid_out(sums.mean[1] * self._b[1], len(size))
        columns = {"ratio": np.full(len(size), self.ratio)}
        columns["base"] = pooled(self._keys, base, size)[0]
        freedom = np.maximum(self.spread.count - 1, 0)
        for prefix, each in zip(
            ("basevar", "basecov"), self.with_base(sums.covariance), strict=True
        ):
            own = sums.laid_out(each, len(size))
            columns[prefix] = np.where(size > 1, pooled(self._keys, own, freedom)[0], own)
        return columns
