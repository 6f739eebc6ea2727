"""Ill-scaled studies against enumeration, and goal models against exact fractions.

    python -m tests.trials.proofs [COUNT [FIRST_SEED [CHECK ...]]]

Each study faces the cheapest plan, an audit and one further check in turn, or else the checks
named. Every other round of checks goes through HiGHS alone. It fails on a false claim, or if under
95% of the answers are proven.
"""

import os
import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests.support.claims import APPROXIMATE, CHECKS, check_goal_model, check_study

KINDS = ("proven", "unproven", "false")
ALWAYS = ("min-cost", "audit", "goal models")
IN_TURN = [name for name in (*CHECKS, *APPROXIMATE) if name not in ALWAYS]


def outcome(job):
    name, seed = job
    through_highs = bool(seed // len(IN_TURN) % 2)
    try:
        proven = (
            check_goal_model(seed)
            if name == "goal models"
            else check_study(name, seed, through_highs)
        )
    except Exception:
        print(f"{name}, seed {seed}:\n{traceback.format_exc(limit=-2)}", flush=True)
        return name, "false"
    return name, "proven" if proven else "unproven"


def main(count=5000, first=0, *names):
    seeds = range(int(first), int(first) + int(count))
    jobs = [(name, s) for s in seeds for name in names or (*ALWAYS, IN_TURN[s % len(IN_TURN)])]
    with ProcessPoolExecutor(int(os.environ.get("WORKERS", 0)) or None) as pool:
        tally = Counter(pool.map(outcome, jobs, chunksize=20))
    print(f"{'claim':22}" + "".join(f"{kind:>10}" for kind in KINDS))
    for name in dict(jobs):
        print(f"{name:22}" + "".join(f"{tally[name, kind]:10}" for kind in KINDS))
    exact = Counter(kind for (name, kind) in tally.elements() if name not in APPROXIMATE)
    share = exact["proven"] / max(exact.total(), 1)
    print(f"{share:.2%} of the exact methods' answers are proven.")
    sys.exit(any(kind == "false" for _, kind in tally) or share < 0.95)


if __name__ == "__main__":
    main(*sys.argv[1:])
