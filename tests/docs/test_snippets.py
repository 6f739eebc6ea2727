"""Every `sh` and `python` block of a page runs, in order, in one folder that holds the examples.

A block with title="NAME" is written to that file. A page's Python blocks share their variables.
"""

import os
import re
import subprocess
import sysconfig

import pytest

import paretostrata as ps
from paretostrata.examples import EXAMPLES
from tests.support.pages import every_page, tokens

SHOWN_ONLY = {"console", "csv", "json", "math", "mermaid", "r", "text", "toml"}


def run_shell(code, place):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", code],
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, f"{place}\n{code}\n{done.stderr}"


def run_page(page, folder):
    variables = {"__name__": "__main__"}
    for block in (token for token in tokens(page) if token.type == "fence"):
        language, line = block.info.partition(" ")[0], block.map[0] + 1
        place = f"{page}, line {line}"
        if title := re.search(r'title="(.+?)"', block.info):
            (folder / title[1]).write_text(block.content, encoding="utf-8")
        elif language == "sh":
            run_shell(block.content, place)
        elif language == "python":
            # The padding makes a traceback point at the page's own lines.
            exec(compile("\n" * line + block.content, page, "exec"), variables)
        else:
            assert language in SHOWN_ONLY, f'{place}: a block marked "{language}" is never run'


@every_page
def test_snippets_run(page, tmp_path, monkeypatch):
    for name in EXAMPLES:
        ps.example(name, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    run_page(page, tmp_path)


@pytest.mark.parametrize(
    "block", ["sh\nfalse\ntrue", "sh\nfalse | cat", "python\nassert 1 == 2", "bash\ntrue"]
)
def test_a_broken_or_mislabelled_snippet_fails(block, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```{block}\n```\n")
    with pytest.raises(AssertionError):
        run_page(page, tmp_path)
