"""Strata whose steps dwarf the others', so that no one scale suits a whole window."""

import numpy as np

from paretostrata.model.arrays import Array, Box, dense
from paretostrata.solve.fractional.duality import lagrangian_weights
from paretostrata.solve.program import Program

_MANY_STRATA = 30


def dominant_stratum(
    program: Program, multipliers: Array, window: Box, centre: Array, ratio: float
) -> int | None:
    """The stratum whose step is most above the usual one, in the objective or in any row.

    None unless it is `ratio` times the usual.
    """
    moving = np.flatnonzero(window[0] < window[1])
    if not len(moving):
        return None
    widths, n = (window[1] - window[0])[moving], centre[moving]
    price = program.study.cost.gradient(centre)[moving]
    benefit, weight, _ = lagrangian_weights(program, multipliers)
    steps = [np.abs(benefit[0, moving]) / n**2 + weight[0] * price, *[price] * program.cost_rows]
    if len(moving) <= _MANY_STRATA:  # among many, some row is always lopsided
        steps += list(dense(program.magnitudes[:, moving]) / n**2)
    best, most = None, ratio
    for step in steps:
        order = np.flatnonzero(step)[np.argsort(step[step != 0])]
        if len(order) > 1:
            counts = np.cumsum(widths[order])
            usual = step[order[min(np.searchsorted(counts, counts[-1] / 2), len(order) - 2)]]
            if step[order[-1]] > most * usual:
                best, most = int(moving[order[-1]]), step[order[-1]] / usual
    return best


def thirds(window: Box, stratum: int, centre: Array) -> list[Box]:
    """The window with one stratum at, above and below its centre. Empty pieces are left out."""
    low, value, high = window[0][stratum], centre[stratum], window[1][stratum]
    chosen = np.arange(len(centre)) == stratum
    return [
        (np.where(chosen, start, window[0]), np.where(chosen, stop, window[1]))
        for start, stop in ((value, value), (value + 1, high), (low, value - 1))
        if start <= stop
    ]
