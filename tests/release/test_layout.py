"""The package's folders stay small, say what they hold, and have no twins."""

import ast
from collections import Counter

import pytest

from tests.support.pages import ROOT

PACKAGE = ROOT / "paretostrata"
FOLDERS = sorted(path.parent for path in PACKAGE.rglob("__init__.py"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_folder_is_small_and_says_what_belongs_there(folder):
    assert len([path for path in folder.glob("*.py") if not path.name.startswith("_")]) <= 16
    assert ast.get_docstring(ast.parse((folder / "__init__.py").read_bytes()))


def test_no_two_modules_share_a_name():
    names = Counter(path.stem for path in [*PACKAGE.rglob("[!_]*.py"), *FOLDERS])
    assert [name for name, count in names.items() if count > 1] == []
