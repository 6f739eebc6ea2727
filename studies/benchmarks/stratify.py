"""Time and peak memory of `stratify` on three columns of a long made-up frame, beside `summarize`.

    python studies/benchmarks/stratify.py [ROWS]

Each command runs three times in a process of its own, and the quickest counts. The script fails
if `stratify` needs 1 GB or over 10 times the time of `summarize`, or if a tenth of the rows takes
under a twelfth of the time. It needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

CEILING = 1000  # MB, for the command and for the helper on the second core together
HELPER = 100  # MB allowed for that helper, which holds only the grid's cells


def write_frame(path, rows):
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    staff = np.ceil(rng.lognormal(1.6, 1.2, rows))
    assets, land = staff * rng.lognormal(3, 0.8, rows), rng.lognormal(2, 1, rows)
    columns = {
        "region": rng.integers(1, 11, rows),
        "staff": staff.astype(int),
        "assets": assets.round(2),
        "land": land.round(2),
        "turnover": (staff**0.6 * assets**0.4 * rng.lognormal(3, 0.4, rows)).round(1),
        "wages": (staff * rng.lognormal(3.5, 0.3, rows)).round(1),
        "crops": (land * rng.gamma(4, 2, rows)).round(1),
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def measured(*arguments):
    """Seconds on the clock, seconds of the main process's CPU, and its peak MB."""
    runs = []
    for _ in range(3):
        start = time.perf_counter()
        command = [sys.executable, "-m", "paretostrata", *map(str, arguments)]
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            sys.exit(f"{arguments[0]} failed.")
        peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 976.6)
        runs.append((time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak))
    return min(runs)


def main(rows):
    variables = "--vars", "turnover,wages,crops"
    design = "--on", "staff,assets,land", "--strata", 10, "--cv", 0.01, *variables
    with tempfile.TemporaryDirectory() as folder:
        long, short = Path(folder, "long.csv"), Path(folder, "short.csv")
        # A child's peak memory starts from its parent's, so this process stays small.
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            list(pool.map(write_frame, [long, short], [rows, rows // 10]))
        runs = {
            f"summarize, {rows:,} rows": measured("summarize", long, "--by", "region", *variables),
            f"stratify, {rows:,} rows": measured("stratify", long, *design),
            f"stratify, {rows // 10:,} rows": measured("stratify", short, *design),
        }
    (base, *_), (whole, _, peak), (tenth, *_) = runs.values()
    print(f"{'job':<28}{'seconds':>8}{'CPU':>7}{'× summarize':>13}{'peak MB':>9}")
    for job, (seconds, cpu, most) in runs.items():
        print(f"{job:<28}{seconds:8.1f}{cpu:7.1f}{seconds / base:13.2f}{most:9.0f}")
    print(f"Ten times the rows took {whole / tenth:.1f} times as long.")
    if peak + HELPER >= CEILING or whole > 10 * base or whole > 12 * tenth:
        sys.exit("stratify is over a limit.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
