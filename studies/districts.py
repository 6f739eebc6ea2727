"""Are the promised errors the real ones? Draws two plans' samples from the schools, many times.

    python studies/districts.py FRAME [DRAWS]

FRAME is `apipop` of R's survey package, which does not ship here, with the columns district,
stratum (as in the districts example), type, api00, meals, met (1 or 0), tested, and fed, which
is tested × meals / 100.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import paretostrata as ps

TOLERANCE = 0.1
COSTS = ["stratum", "cost", "cluster_cost", "max_take"]
ACROSS = [
    {"of": "api00", "by": "type", "cv": 0.02},
    {"of": "tested", "by": "type", "in": "H", "scale": "total", "cv": 0.11},
    {"of": "fed_share", "cv": 0.04},
    {"of": "fed_share", "by": "type", "cv": 0.09},
]


def sides(frame, study):
    """Each estimate as a ratio of weighted sums. A total is over its domain's known size."""
    frame = frame.assign(region=frame["stratum"].str.split("/").str[0])
    tops, bottoms, totals = [], [], []
    for name, target in zip(study.estimates.names, study.estimates.stated, strict=True):
        of, _, scope = name.removesuffix("]").partition("[")
        by, _, domain = scope.partition("=")
        inside = (frame[by] == domain).to_numpy() if scope else np.ones(len(frame))
        tops.append(inside * frame["fed" if of == "fed_share" else of])
        bottoms.append(inside * (frame["tested"] if of == "fed_share" else 1))
        totals.append(target is not None and target.scale == "total")
    return np.array(tops), np.array(bottoms), np.array(totals)


def errors(frame, plan, draws):
    """The root mean square error of each estimate about the frame's own value."""
    tops, bottoms, is_total = sides(frame, plan.study)
    units = frame[["stratum", "district"]].assign(row=np.arange(len(frame)))
    truth, squares = tops.sum(axis=1) / bottoms.sum(axis=1), 0
    for seed in range(draws):
        sample = ps.draw(units, by="stratum", cluster="district", allocation=plan, seed=seed)
        rows, weight = sample["row"].to_numpy(), sample["weight"].to_numpy()
        below = np.where(is_total, bottoms.sum(axis=1), bottoms[:, rows] @ weight)
        squares += (tops[:, rows] @ weight / below - truth) ** 2
    return np.sqrt(squares / draws)


def main(path=None, draws=2000):
    if path is None or not Path(path).is_file():
        print(f"This study needs the frame of schools, so it was not run.\n\n{__doc__}")
        return 0
    frame, example = pd.read_csv(path), ps.example("districts")
    table = ps.summarize(
        frame,
        by="stratum",
        vars="api00,tested",
        cluster="district",
        across="type",
        ratio="fed_share=fed/tested",
    ).merge(pd.read_csv(example.with_name("strata.csv"))[COSTS])
    worst = 0
    for study in (ps.load(example), ps.load(table, targets=ACROSS)):
        plan = ps.allocate(study)
        promised = np.sqrt(list(plan.variance.values()))
        real = errors(frame, plan, int(draws))
        columns = {"promised se": promised, "real": real, "ratio": real / promised}
        print(plan.summary(), pd.DataFrame(columns, list(plan.variance)).round(4), "", sep="\n")
        worst = max(worst, np.abs(real / promised - 1).max())
    print(
        f"Over {int(draws):,} draws, the real errors are within {worst:.1%} of the promised ones."
    )
    return int(worst > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
