"""Record the installed release in a folder named for it, which the tests then hold to.

    python -m tests.compatibility.record

Run it once, at the release's commit, after adding that release's new commands to the lists here.
A recorded folder is never edited: a test that fails on it has found a break.
"""

import contextlib
import json
import shutil
import tempfile
from pathlib import Path

import paretostrata as ps
from tests.compatibility import surface

HERE = Path(__file__).resolve().parent
EXAMPLES = ("chatterjee", "establishments", "linear-goals", "schools", "two-strata")
FORMATS = ("csv", "xlsx", "json")
METHODS = [
    *("min-cost", "kt", "weighted-gp", "separable-gp", "lexicographic-gp", "map-gp", "fuzzy-gp"),
    *("fuzzy-gp-exact", "max-min", "proportional", "equal", "neyman", "average"),
]
# Objects that a program reaches from results, beyond what the public classes themselves show.
REACHED = [
    *("study.strata", "study.estimates", "study.cost", "stress.cost", "stress.safe"),
    *("solution.goals.0", "solution.constraints.0", "problem"),
]

STUDY = "inputs/study.toml"
GIVEN = f"{STUDY} --allocation 20,20,20,40"  # feasible, and far from the front
STRESS = f"stress {GIVEN} --pilot-size 30 --replicates 20"
FRAME = "inputs/frame.csv --by region,size"
SUMMARIZE = f"summarize {FRAME} --vars income,employer"
DRAW = f"draw {FRAME} --allocation inputs/frame-plan.csv"
REPORT = f"report {GIVEN} --points 5 --pilot-size 30 -o report"
# Every test run pays for this one. Few estimates mean few figures, and a total spares the regret.
QUICK_REPORT = (
    "report inputs/smallest.csv --cv 0.07 --budget 400 --total 70 --allocation 10,60"
    " --points 5 --pilot-size 30 -o report"
)
REPORT_FILES = ("summary.json", "front.csv", "plans.csv", "report.html", "figures")

# Each command line, with the files that it writes.
RUNS = {
    "--version": [],
    "-h": [],
    "audit --help": [],
    "example --json": [],
    **{f"example {name} copy --json": [] for name in EXAMPLES},
    **{f"allocate {STUDY} --method {name} --json": [] for name in METHODS},
    **{f"allocate {STUDY} --method {name} --continuous --json": [] for name in METHODS},
    f"allocate {STUDY} --method kt --weights x=1,y=2 --continuous --json": [],
    f"allocate {STUDY} --method equal --total 125 --continuous --json": [],
    f"allocate {STUDY} --json -o out.csv": ["out.csv"],
    "allocate inputs/every-key.toml --continuous --json -o out.json": ["out.json"],
    f"front {STUDY} --points 4 --json -o out.csv": ["out.csv"],
    f"front {STUDY} --points 4 --method constraint --at-budget --json": [],
    f"front {STUDY} --points 3 --integer --json": [],
    f"front {STUDY} --points 6 --method nsga2 --generations 3 --raw --json": [],
    f"audit {GIVEN} --json -o out.csv": ["out.csv"],
    f"audit {GIVEN} --continuous --json": [],
    f"audit {GIVEN} --fail-if-dominated --json": [],
    f"audit {STUDY} --allocation 1,90,90,90 --fail-if-dominated --json": [],
    f"compare {GIVEN} --method equal --method min-cost --json -o out.csv": ["out.csv"],
    "compare inputs/strata.csv --budget 400 --method equal --method min-cost --json": [],
    f"{STRESS} --json -o out.csv --safe-plan safe.csv": ["out.csv", "safe.csv"],
    "stress inputs/strata.csv --allocation 9,9,9,9 --pilot-size 30 --no-regret --json": [],
    "goals inputs/linear-goals/model.toml --json": [],
    "goals inputs/linear-goals/model.toml --solver tableau --json": [],
    "goals inputs/inefficient.toml --solver tableau --json": [],
    f"{SUMMARIZE} --json -o out.csv": ["out.csv"],
    f"{DRAW} --seed 1 --json -o out.csv": ["out.csv"],
    f"{QUICK_REPORT} --json": [f"report/{name}" for name in REPORT_FILES],
    "allocate absent.toml --json": [],
    f"allocate {STUDY} --no-such-option": [],
    f"allocate {STUDY} --budget 100 --json": [],
}


def plans_in(document):
    """The sizes by label of each plan in a command's JSON, under the `--row` that picks it."""
    if "plans" in document:
        plans = {str(row): plan for row, plan in enumerate(document["plans"], 1)}
    elif "methods" in document:
        plans = {name: audit["plan"] for name, audit in document["methods"].items()}
    else:
        plans = {"": document["plan"], "better": document.get("better")}
    labels = document["strata"]
    return {row: dict(zip(labels, p["n"], strict=True)) for row, p in plans.items() if p}


def store_plans():
    """What each file holds is taken from what was printed, and not from the reader under test."""
    lines = {
        "plan": f"allocate {STUDY}",
        "fractional-plan": f"allocate {STUDY} --continuous",
        "front": f"front {STUDY} --points 4",
        "audit": f"audit {GIVEN}",
        "comparison": f"compare {GIVEN} --method min-cost --method equal",
    }
    stored = {}
    for kind in FORMATS:
        for name, line in lines.items():
            stored[f"{name}.{kind}"] = plans_in(surface.answer(f"{line} -o files/{name}.{kind}"))
        stress = surface.answer(f"{STRESS} -o files/stress.{kind} --safe-plan files/safe.{kind}")
        stored[f"safe.{kind}"] = plans_in(stress | stress["safe"])
    stored["stress.json"] = plans_in(stress)  # the other formats hold figures, and no plan

    report = surface.answer(REPORT)
    for name in REPORT_FILES[:3]:
        shutil.copy(f"report/{name}", f"files/report-{name}")
    stored["report-summary.json"] = stored["report-plans.csv"] = plans_in(report)
    header, *rows = surface.read_csv("report/front.csv")
    columns = [header.index(f"n_{label}") for label in report["strata"]]
    plans = [{"n": [float(row[column]) for column in columns]} for row in rows]
    stored["report-front.csv"] = plans_in({"strata": report["strata"], "plans": plans})
    return stored


def store_tables():
    strata, samples = {}, {}
    for kind in FORMATS:
        table = surface.answer(f"{SUMMARIZE} -o files/strata.{kind}")
        columns = zip(*table["rows"], strict=True)
        strata[f"strata.{kind}"] = dict(zip(table["columns"], columns, strict=True))
        samples[f"sample.{kind}"] = surface.answer(f"{DRAW} --seed 2024 -o files/sample.{kind}")
    return {"strata": strata, "samples": samples}


def drawn(seed):
    surface.answer(f"{DRAW} --seed {seed} -o drawn.csv")
    return surface.read_csv("drawn.csv")


def outcome(line, files):
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree("inputs", Path(scratch, "inputs"))
        with contextlib.chdir(scratch):
            return surface.outcome(line, files)


def layout(value, depth):
    """JSON with a line for each entry, down to `depth`, so that it is short and can be searched."""
    if not depth or not isinstance(value, dict) or not value:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    entries = ",\n".join(f"{layout(k, 0)}: {layout(v, depth - 1)}" for k, v in value.items())
    return "{\n " + entries.replace("\n", "\n ") + "\n}"


def record(folder):
    shutil.copytree(HERE / "inputs", "inputs")
    for name in EXAMPLES:
        ps.example(name, f"inputs/{name}")
    Path("files").mkdir()
    studies = [p.as_posix() for p in sorted(Path("inputs").rglob("*.toml"))]
    studies = [p for p in studies if "strata =" in Path(p).read_text(encoding="utf-8")]
    parts = {
        "names": ({name: surface.public_name(name) for name in ps.__all__}, 3),
        "attributes": ({path: surface.attributes(surface.reach(path)) for path in REACHED}, 1),
        "commands": (surface.commands(), 3),
        "runs": ({line: outcome(line, files) for line, files in RUNS.items()}, 3),
        "studies": ({path: surface.study_numbers(path) for path in studies}, 2),
        "plans": (store_plans(), 2),
        **{name: (part, 2) for name, part in store_tables().items()},
        "draws": ({str(seed): drawn(seed) for seed in (0, 2024, 2**70)}, 1),
    }
    for name in ("inputs", "files"):
        shutil.copytree(name, folder / name)
    for name, (part, depth) in parts.items():
        (folder / f"{name}.json").write_text(layout(part, depth) + "\n", encoding="utf-8")


if __name__ == "__main__":
    release = HERE / f"v{ps.__version__.replace('.', '_')}"
    if release.exists():
        raise SystemExit(f"{release.name} is already recorded.")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        record(release)
