"""The California schools: the figures of docs/tasks/report.md."""

import shutil
import tempfile
from pathlib import Path

import paretostrata as ps

FIGURES = Path(__file__).resolve().parents[1] / "figures"
SHOWN = ("methods", "trade-offs", "parallel-coordinates", "audit-1", "allocation", "front-methods")


def main():
    source = ps.example("schools")
    with tempfile.TemporaryDirectory() as folder:
        report = ps.write_report(ps.load(source), folder, [source.with_name("bethel.csv")])
        for name in SHOWN:
            kept = f"schools-{name.removesuffix('-1')}.png"
            shutil.copyfile(Path(folder) / "figures" / f"{name}.png", FIGURES / kept)
    print(*report.findings(), sep="\n")


if __name__ == "__main__":
    main()
