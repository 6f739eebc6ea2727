"""A window of whole values, listed as the steps from each value to the next."""

from dataclasses import dataclass

import numpy as np

from paretostrata.model.arrays import Array, Box, Index


@dataclass(frozen=True)
class Steps:
    lower: Array
    upper: Array
    widths: Index  # the number of steps in each stratum
    first: Index  # the position of each stratum's first step
    stratum: Index  # of each step
    start: Array  # the value that each step leaves

    @staticmethod
    def of(window: Box) -> "Steps":
        widths = (window[1] - window[0]).astype(np.intp)
        first, stratum = np.cumsum(widths) - widths, np.repeat(np.arange(len(widths)), widths)
        start = window[0][stratum] + np.arange(len(stratum)) - first[stratum]
        return Steps(*window, widths, first, stratum, start)

    def plan(self, taken: Array) -> Array:
        return np.asarray(self.lower + np.rint(np.bincount(self.stratum, taken, len(self.lower))))
