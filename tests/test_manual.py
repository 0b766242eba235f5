"""The manual's commands and code run as shown, and its links lead somewhere."""

import os
import re
import sys
from pathlib import Path

import pytest
from launch import finish
from places import ROOT

from rvm_hpc.cli.main import COMMANDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.long
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name
)
def test_a_page_runs(page, tmp_path):
    """Its shell blocks first, then its Python blocks as one script, which may use their files."""
    env = {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    for program, language in ((["sh", "-ec"], "sh"), ([sys.executable, "-c"], "python")):
        done = finish([*program, "\n".join(blocks(page, language))], env, tmp_path, timeout=500)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)# ]*)#?([^) ]*)[^)]*\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_the_readme_lists_every_page_in_the_order_of_the_site():
    listed = re.findall(r"^\| \[.*?\]\((?:docs/)?(.*?)\)", PAGES[0].read_text("utf-8"), re.MULTILINE)
    site = re.findall(r"- (\S+\.md)$", (ROOT / "mkdocs.yml").read_text("utf-8"), re.MULTILINE)
    assert [name.lower() for name in listed] == site
    assert [page.name for page in PAGES[1:] if page.name not in site] == []


def test_every_command_is_listed():
    commands = (ROOT / "docs" / "commands.md").read_text("utf-8")
    assert [name for name in COMMANDS if f"| `{name}" not in commands] == []
