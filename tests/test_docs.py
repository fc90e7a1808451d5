"""Runs the examples of the README and docs, a page at a time, in an empty folder.

A line `<!-- not run: reason -->` just above a block leaves it out. A `c` or `cpp` block that starts
with a comment naming a file is saved under that name, for a later block to compile.

A `text` block straight after an example is what that example prints, or some successive lines of
it. A line `<!-- varies: WORD WORD (reason) -->` above it names the first words of the lines whose
figures depend on the machine. Only the rest of those lines is compared.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from support import CSRC, ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"^(?P<unrun><!-- not run: [^\n]+ -->\n)?```(?P<kind>\w*)\n(?P<code>.*?)^```$"
    r"(\n\n(<!-- varies: (?P<varies>[^\n(]+)\([^\n]+\) -->\n)?```text\n(?P<shown>.*?)^```$)?",
    re.MULTILINE | re.DOTALL,
)


def name(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    blocks = BLOCK.finditer(page.read_text(encoding="utf-8"))
    return [block for block in blocks if not block["unrun"] and block["kind"] != "text"]


def comparable(output, varies):
    lines = []
    for line in output.splitlines():
        words = line.split()
        if words and words[0] in varies:
            words[1:] = [re.sub(r"\d[\d,.]*(e-?\d+)?", "#", word) for word in words[1:]]
        lines.append(" ".join(words))
    return "\n".join(["", *lines, ""])


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    for command, arguments in {"eegdsp": "-m eegdsp", "python": ""}.items():
        script = tmp_path / "bin" / command
        script.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n')
        script.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    (tmp_path / "work").mkdir()
    (tmp_path / "work/csrc").symlink_to(CSRC)
    monkeypatch.chdir(tmp_path / "work")


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name)
@pytest.mark.usefixtures("empty_folder")
def test_examples_run_and_print_what_is_shown(page, capsys):
    namespace = {"__name__": "__main__"}
    for example in examples(page):
        kind, code, printed = example["kind"], example["code"], ""
        assert kind in ("python", "sh", "c", "cpp", "json"), f"unknown kind of block: {kind!r}"
        if kind == "python":
            exec(compile(code, name(page), "exec"), namespace)
            printed = capsys.readouterr().out
        elif kind == "sh":
            result = subprocess.run(
                ["sh", "-ec", code], capture_output=True, text=True, timeout=300
            )
            assert result.returncode == 0, f"{code}\n{result.stdout}\n{result.stderr}"
            printed = result.stdout
        elif file := re.match(r"/\* (\w+\.(?:c|ino))\b", code):
            Path(file[1]).write_text(code)
        if shown := example["shown"]:
            varies = (example["varies"] or "").split()
            assert comparable(shown, varies) in comparable(printed, varies), f"{code}\n{printed}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert not [page for page in (ROOT / "docs").glob("*.md") if f"({name(page)})" not in readme]
