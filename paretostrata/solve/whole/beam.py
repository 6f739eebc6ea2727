"""Choose one option for each of a few strata, so that several rows all land near their aims.

This is a closest-vector problem, and the search is the usual one for those: take the strata from
coarse to fine, and keep the partial choices that the remaining strata could complete most cheaply.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from paretostrata.model.arrays import Array


@dataclass(frozen=True)
class Options:
    """What each value of one stratum adds to the Lagrangian, and to each row's residual."""

    values: Array
    excess: Array
    shifts: Array  # (values × rows)
    reach: Array  # a shift that the stratum can make for an excess of ½


def closest(
    strata: Sequence[Options], residual: Array, spread: float, width: int
) -> tuple[Array, Array, Array]:
    """Up to `width` choices, best first, by Σ excess + |residual + Σ shifts|² / 2·spread.

    With them come their excesses and their residuals.
    """
    reaches = np.array([stratum.reach for stratum in strata])
    later = np.cumsum((reaches[:, :, None] * reaches[:, None, :])[:0:-1], axis=0)[::-1]
    later = np.concatenate([later, np.zeros((1, len(residual), len(residual)))])
    floor = spread + 1e-12 * np.trace(later, axis1=1, axis2=2)
    whiten = np.linalg.inv(np.linalg.cholesky(later + floor[:, None, None] * np.eye(len(residual))))
    residuals, excess, score, trail = residual[None], np.zeros(1), np.zeros(1), []
    for stratum, matrix in zip(strata, whiten, strict=True):
        here, step = residuals @ matrix.T, stratum.shifts @ matrix.T
        score = (excess + np.vecdot(here, here) / 2)[:, None] + here @ step.T
        score = (score + stratum.excess + np.vecdot(step, step) / 2).ravel()
        kept = np.argpartition(score, width)[:width] if len(score) > width else np.argsort(score)
        parent, choice = np.divmod(kept, len(stratum.values))
        residuals = residuals[parent] + stratum.shifts[choice]
        excess, score = excess[parent] + stratum.excess[choice], score[kept]
        trail.append((parent, stratum.values[choice]))
    items = order = np.argsort(score, kind="stable")
    columns = []
    for parent, values in reversed(trail):
        columns.append(values[items])
        items = parent[items]
    return np.column_stack(columns[::-1]), excess[order], residuals[order]
