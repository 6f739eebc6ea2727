"""Install the package in fresh environments, and use it outside the checkout.

    python tests/release/install.py [wheel] [sdist] [git]

`git` installs the last commit. The others build the working tree, the wheel from the sdist.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
ARCHIVES = {"wheel": "*.whl", "sdist": "*.tar.gz"}
FORMS = (*ARCHIVES, "git")
WRITTEN = ("report.html", "summary.json", "front.csv", "plans.csv", "figures/methods.png")


def run(*command, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}Status {done.returncode}: {' '.join(map(str, command))}")
    return done.stdout


def requirement(form, built):
    if form == "git":
        return f"git+{ROOT.as_uri()}"
    if not built.exists():
        run(sys.executable, "-m", "build", "--outdir", built, folder=ROOT)
    (archive,) = built.glob(ARCHIVES[form])
    return archive


def install_and_use(source, folder):
    venv.create(folder / "venv", with_pip=True, symlinks=True)
    python, program = folder / "venv/bin/python", folder / "venv/bin/paretostrata"
    run(python, "-m", "pip", "install", "--quiet", "--no-compile", source, folder=folder)
    (marker,) = folder.glob("venv/lib/*/site-packages/paretostrata/py.typed")
    for name in json.loads(run(program, "example", "--json", folder=folder))["examples"]:
        run(program, "example", name, name, folder=folder)
    plan = ("--allocation", "chatterjee/published.csv")
    run(program, "report", "chatterjee/study.toml", *plan, "-o", "report", folder=folder)
    missing = [name for name in WRITTEN if not (folder / "report" / name).is_file()]
    if missing:
        sys.exit(f"{marker.parent} wrote a report without {', '.join(missing)}.")
    summary = json.loads((folder / "report/summary.json").read_text(encoding="utf-8"))
    if summary["methods"]["published"]["verdict"] != "dominated":
        sys.exit(f"{marker.parent} did not find the published plan dominated.")


def main(forms):
    if not set(forms) <= set(FORMS):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as built:
        for form in forms:
            source = requirement(form, Path(built) / "dist")
            with tempfile.TemporaryDirectory() as folder:
                install_and_use(source, Path(folder))
            print(f"{form}: installed, copied the examples and wrote a report", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or FORMS)
