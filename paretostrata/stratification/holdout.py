"""The precision that strata designed on half of the units give on the other half."""

from collections.abc import Iterator

import numpy as np

from paretostrata.errors import noted
from paretostrata.model.arrays import Array, Index, Mask
from paretostrata.stratification.partitions.cells import renumbered
from paretostrata.stratification.partitions.puzzle import Aims
from paretostrata.stratification.partitions.sizing import Sizing
from paretostrata.stratification.register import Outlook, Register
from paretostrata.stratification.rules import Rules

_ENOUGH_FOR_ONE = 100_000  # units, above which the halves need not change places


def halves(register: Register, seed: int) -> Iterator[Mask]:
    """The units to hide in each turn: a random half of every domain, then the other."""
    rng, hidden = np.random.default_rng(seed), np.zeros(len(register), dtype=bool)
    for units in register.members:
        hidden[units] = rng.permutation(len(units)) % 2 == 1
    yield hidden
    if len(register) <= _ENOUGH_FOR_ONE:
        yield ~hidden


def optimism(
    register: Register, rules: Rules, hidden: Mask, outlook: Outlook | None, aims: Aims
) -> tuple[Array, Array]:
    """Each target's variance over its limit: as promised, and with the hidden units' S.

    The promise rests on `outlook` or, with none, on the values of the units that were not hidden.
    """
    with noted(aloud=False):  # some classes occur only among the hidden units
        used, labels = renumbered(rules.apply(register))
    count = np.bincount(labels).astype(float)
    seen, real = (np.empty((len(register.variables), len(used))) for _ in range(2))
    for j, y in enumerate(register.y):
        whole, is_fixed = _variances(y, labels, np.zeros(len(used))), register.is_known[j]
        real[j] = whole if is_fixed else _variances(np.where(hidden, y, np.nan), labels, whole)
        if outlook is None or is_fixed:
            seen[j] = whole if is_fixed else _variances(np.where(hidden, np.nan, y), labels, whole)
        else:
            seen[j] = _variances(outlook.mean[j], labels, np.zeros(len(used)))
            seen[j] += np.bincount(labels, outlook.noise[j]) / count
    domain = np.empty(len(used), dtype=np.intp)
    domain[labels] = register.domain
    is_sampled = np.array([not rules.strata[h].take_all for h in used])
    scale = aims.covers[:, domain] * is_sampled * count**2 / aims.limit[:, None]
    price = np.bincount(labels, register.cost) / count
    planned, actual = (Sizing(count, price, s2[aims.variable] * scale) for s2 in (seen, real))
    n = planned.at(planned.multipliers(steps=40))
    return planned.ratios(n), actual.ratios(n)


def _variances(values: Array, labels: Index, otherwise: Array) -> Array:
    """S² of the known values in each stratum that has two."""
    known, size = np.flatnonzero(~np.isnan(values)), len(otherwise)
    if len(known) < len(values):
        values, labels = values[known], labels[known]
    count = np.bincount(labels, minlength=size)
    offset = values - (np.bincount(labels, values, size) / np.maximum(count, 1))[labels]
    squares = np.bincount(labels, offset * offset, size)
    return np.where(count > 1, squares / np.maximum(count - 1, 1), otherwise)
