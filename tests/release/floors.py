"""Print each runtime dependency of pyproject.toml, pinned to its oldest supported version."""

import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parents[2] / "pyproject.toml"


def floors():
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["cluster"]
    return dict(requirement.split(">=") for requirement in requirements)


if __name__ == "__main__":
    for name, version in floors().items():
        print(f"{name}=={version}")
