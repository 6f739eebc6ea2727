"""A made-up frame of households in villages, and its variances worked out unit by unit."""

import numpy as np
import pandas as pd


def households(villages=40, seed=0):
    rng = np.random.default_rng(seed)
    village = np.repeat(np.arange(3 * villages), rng.integers(8, 17, 3 * villages))
    area, count = village // villages, len(village)
    level = rng.normal(0, 1, 3 * villages)[village]
    people = rng.integers(1, 7, count) + area
    kind = np.where(rng.random(count) + level / 8 < 0.4, "farm", "wage")
    income = (40 + 10 * area + 6 * level + rng.normal(0, 8, count)) * people + 60 * (kind == "farm")
    columns = {"id": np.arange(count), "area": np.array(list("abc"))[area], "village": village}
    return pd.DataFrame(columns | {"kind": kind, "people": people, "income": income.round(2)})


def anova_icc(values, clusters):
    groups = values.groupby(clusters)
    sizes, count = groups.size(), len(values)
    between = (sizes * (groups.mean() - values.mean()) ** 2).sum() / (len(sizes) - 1)
    within = ((values - groups.transform("mean")) ** 2).sum() / (count - len(sizes))
    typical = (count - (sizes**2).sum() / count) / (len(sizes) - 1)
    return (between - within) / (between + (typical - 1) * within)


def variance_of_total(frame, z, n, m=None):
    """Of the estimated total of z, by area."""
    total = 0
    for h, (_, own) in enumerate(frame.assign(z=z).groupby("area")):
        term = 1 / n[h] - 1 / len(own)
        if m is not None and m[h] > 0 and own["z"].any():
            icc = anova_icc(own["z"], own["village"])
            term = icc * (1 / m[h] - 1 / own["village"].nunique()) + (1 - icc) * term
        total += len(own) ** 2 * own["z"].var() * term
    return total
