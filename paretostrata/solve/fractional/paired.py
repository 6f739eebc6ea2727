"""The weighted solve in two-stage strata, from the one that treats n and m as unrelated.

If that breaks a bound on the take, the best plan has the take on that bound, where m = n/k and the
stratum is again a problem in n alone. This holds whenever each term has a single minimum.
"""

from collections.abc import Callable

import numpy as np

from paretostrata.model.arrays import Array, Box, Mask
from paretostrata.model.stages import Takes

Alone = Callable[[Array, Array, Box], Array]  # from benefits, prices and bounds to sizes


def with_takes(
    alone: Alone,
    benefit: Array,
    price: Array,
    box: Box,
    takes: Takes | None,
    travel: tuple[Array, float] | None = None,
    exempt: Mask | None = None,
) -> Array:
    if takes is None:
        return alone(benefit, price, box)
    n, m = takes.units, takes.clusters
    free = alone(np.maximum(benefit, 0), price, box)
    benefit, price = np.broadcast_to(benefit, free.shape), np.broadcast_to(price, free.shape)
    lower, upper = (np.broadcast_to(end, free.shape) for end in box)

    def onto_takes(sizes: Array) -> Array:
        wanted = sizes[:, n] / sizes[:, m]
        take = np.clip(wanted, takes.least, takes.most)
        tied = (
            take != wanted
            if exempt is None
            else (take != wanted) & ~np.broadcast_to(exempt, free.shape)[:, n]
        )
        if not tied.any():
            return sizes
        gain, outlay, low, high = np.maximum(benefit, 0), price.copy(), lower.copy(), upper.copy()
        gain[:, n] = np.maximum(benefit[:, n] + tied * take * benefit[:, m], 0)
        outlay[:, n] += tied / take * price[:, m]
        low[:, n] = np.maximum(lower[:, n], tied * take * lower[:, m])
        high[:, n] = np.where(tied, np.minimum(upper[:, n], take * upper[:, m]), upper[:, n])
        found = alone(gain, outlay, (low, np.maximum(low, high)))
        found[:, m] = np.where(
            tied, np.clip(found[:, n] / take, lower[:, m], upper[:, m]), sizes[:, m]
        )
        return found

    best = onto_takes(free)
    # A negative ρ under a negative price makes the term in m concave, so either end may win.
    if (concave := (benefit[:, m] < 0) & (price[:, m] < 0)).any():
        other = free.copy()
        other[:, m] = np.where(concave, lower[:, m], free[:, m])
        other = onto_takes(other)
        change = benefit * (1 / other - 1 / best) + price * (other - best)
        if travel is not None:
            change += travel[0] * (other ** travel[1] - best ** travel[1])
        better = change[:, n] + change[:, m] < 0
        for side in (n, m):
            best[:, side] = np.where(better, other[:, side], best[:, side])
    return best
