"""Where the worked cases are."""

from pathlib import Path

import pytest

import paretostrata

EXAMPLES = Path(paretostrata.__file__).parent / "examples"
_OUTSIDE = Path(__file__).resolve().parents[3] / "shared" / "cases"


def outside_case(name):
    """A file that may not be redistributed. The test skips where it is absent."""
    path = _OUTSIDE / name
    if not path.exists():
        pytest.skip(f"{name} is not beside this checkout")
    return path
