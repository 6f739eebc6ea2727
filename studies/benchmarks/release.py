"""Speed against release 0.1.0, in the same run.

    python studies/benchmarks/release.py [reports] [searches] [fronts]

It takes the release from this clone's history, prints a Markdown table, and fails if an answer is
worse than the release's or a verdict is lost.
"""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

RELEASE = "cd32b9c1660b721298d1a77111cd13af3e5bc340"
HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
NATIONAL = HERE.parent / "data" / "national" / "study.toml"
EXAMPLES = ROOT / "paretostrata" / "examples"
# Each side times its own calls, after one that loads what they need.
TRACE = """
import json, sys, synthetic, paretostrata as ps
source, method, points, repeats = sys.argv[1:]
study = synthetic.study(1000, 10) if source == "synthetic" else ps.load(source)
seconds, front = synthetic.timed(lambda: ps.front(study, method, int(points)), int(repeats))
print(json.dumps([seconds, sum(plan.status == "optimal" for plan in front)]))
"""
faults = []


def run(home, *arguments):
    """The seconds that Python takes with the package in `home`, and the JSON that it prints."""
    settings = os.environ | {"PYTHONPATH": f"{home}{os.pathsep}{HERE}"}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, cwd=folder, env=settings, check=True, stdout=subprocess.PIPE)
        return time.perf_counter() - start, json.loads(done.stdout)


def both(old, *arguments):
    return run(old, *arguments), run(ROOT, *arguments)


def row(work, before, now, aim, result=None):
    result = result or f"{before / now:.1f}×"
    print(f"| {work} | {before:.3g} s | {now:.3g} s | {aim} | {result} |", flush=True)


def reports(old):
    for name, plan, aim in (("schools", "bethel.csv", "3×"), ("chatterjee", "published.csv", "2×")):
        words = ["report", EXAMPLES / name / "study.toml", "--allocation", EXAMPLES / name / plan]
        (before, was), (now, found) = both(old, "-m", "paretostrata", *words, "-o", "out", "--json")
        if "min-cost" in was["methods"] and found["plan"]["cost"] > was["plan"]["cost"]:
            faults.append(f"{name}: the recommended plan costs more")
        for method, audit in was["methods"].items():
            own = found["methods"][method]
            if own["verdict"] == "undecided" != audit["verdict"]:
                faults.append(f"{name}: {method} was {audit['verdict']}, and is undecided")
            is_same = own["plan"]["n"] == audit["plan"]["n"]
            if is_same and audit["cost_saving"] - own["cost_saving"] > 1e-3 * own["plan"]["cost"]:
                faults.append(f"{name}: the audit of {method} finds a smaller saving")
            if audit["plan"]["status"] == "optimal" != own["plan"]["status"]:
                faults.append(f"{name}: {method} is no longer proven")
        row(f"`report`, {name}", before, now, aim)


def searches(old):
    allocate = ["-m", "paretostrata", "allocate", NATIONAL, "--json"]
    for flags in ([], ["--time-limit", "30"]):
        (before, was), (now, found) = both(old, *allocate, *flags)
        had, has = was["plan"]["cost"], found["plan"]["cost"]
        if has > had:
            faults.append(f"national: the plan costs {has:,.2f}, and it cost {had:,.2f}")
        if flags:
            result = f"{has:,.2f} against {had:,.2f}"
            row("the same with `--time-limit 30`", before, now, "at most 1,072,750", result)
        else:
            row("whole `allocate`, national", before, now, "4×")


def fronts(old):
    for source, method, points, aim in (
        (NATIONAL, "constraint", 100, "5×"),
        (NATIONAL, "constraint", 300, "5×"),
        ("synthetic", "weighted", 1000, "1.5×"),
        ("synthetic", "constraint", 200, "2×"),
    ):
        name, rounds, repeats = ("national", 1, 1) if source == NATIONAL else ("1,000 × 10", 5, 15)
        turns = [both(old, "-c", TRACE, source, method, points, repeats) for _ in range(rounds)]
        was, found = zip(*((first[1], second[1]) for first, second in turns), strict=True)
        if found[0][1] < was[0][1]:
            faults.append(f"{name}: the {method} front has fewer proven plans")
        before, now = (statistics.median(each[0] for each in side) for side in (was, found))
        row(f"`{method}` front of {points:,}, {name}", before, now, aim)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (reports, searches, fronts)}
    archive = subprocess.run(
        ["git", "archive", RELEASE, "paretostrata"], cwd=ROOT, check=True, stdout=subprocess.PIPE
    )
    with tempfile.TemporaryDirectory() as old:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as packed:
            packed.extractall(old, filter="data")
        for home in (old, ROOT):  # so that neither side is timed compiling
            subprocess.run([sys.executable, "-m", "compileall", "-q", Path(home) / "paretostrata"])
        print("| Work | Release 0.1.0 | Now | Aim | Measured |\n|---|---|---|---|---|")
        for name in sys.argv[1:] or parts:
            parts[name](old)
    sys.exit("\n".join(faults) or None)
