"""The manual's commands and code run as written, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:.*uv run )?labsync (.+)$", re.MULTILINE)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks_of(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def runs_something(page):
    return any(
        kind == "python" or (kind == "sh" and COMMAND.search(text))
        for kind, text in blocks_of(page)
    )


@pytest.mark.parametrize("page", list(filter(runs_something, PAGES)), ids=name_of)
def test_a_page_can_be_followed(page, cli, tmp_path):
    """A TOML block that starts with a file's name, as a comment, is saved under it."""
    code = ""
    for kind, text in blocks_of(page):
        if kind == "python":
            code += text
        elif kind == "sh":
            for line in COMMAND.findall(text.replace("\\\n", " ")):
                words = shlex.split(line, comments=True)
                cli(*(p for w in words for p in (sorted(tmp_path.glob(w)) if "*" in w else [w])))
        elif named := re.match(r"# (\S+\.toml)\n", text):
            (tmp_path / named[1]).write_text(text, encoding="utf-8")
    if code:
        done = subprocess.run(
            [sys.executable, "-c", code],
            cwd=tmp_path,
            capture_output=True,
            encoding="utf-8",
            env={**os.environ, "PYTHONUTF8": "1"},
        )
        assert done.returncode == 0, done.stderr


def test_every_link_leads_to_a_file_and_every_page_is_listed():
    targets = {
        page: {
            (page.parent / target).resolve()
            for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
        }
        for page in PAGES
    }
    assert [(page, t) for page in PAGES for t in targets[page] if not t.exists()] == []
    assert set(PAGES[1:]) - targets[PAGES[0]] == set()
