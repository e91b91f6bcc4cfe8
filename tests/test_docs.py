"""The manual's examples run, its links lead somewhere, and it lists the whole public API."""

import doctest
import importlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import gen
from gen.cli.main import COMMANDS, EXAMPLES, make_parser

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = [path for top in ("gen", "sim", "boards") for path in sorted((ROOT / top).rglob("*.py"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


def commands(text):
    lines = text.replace("\\\n", " ").splitlines()
    found = (re.match(r"(?:\S*qclift|\S*python -m gen) (.*)", line) for line in lines)
    return [shlex.split(match[1], comments=True) for match in found if match]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "example"})


def test_every_command_shown_in_the_manual_or_the_help_parses():
    texts = [block for page in PAGES for block in blocks(page, "sh")] + [EXAMPLES]
    texts += [importlib.import_module(f"gen.cli.{name}").EXAMPLES for name in COMMANDS]
    shown = [arguments for text in texts for arguments in commands(text)]
    parser = make_parser()
    assert {parser.parse_args(arguments).command for arguments in shown} == set(COMMANDS)


def test_the_walkthrough_runs_as_typed(tmp_path):
    script = "\n".join(blocks(ROOT / "docs" / "walkthrough.md", "sh"))
    define = f'qclift() {{ {shlex.quote(sys.executable)} -m gen "$@"; }}\n'
    done = subprocess.run(
        ["bash", "-ec", define + script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "n = 78, m = 39, k = 41" in done.stdout
    assert "J = 3," in done.stdout
    assert gen.open_build(tmp_path / "core").design["floor"]["layered"]["j_lower"] >= 4
    assert (tmp_path / "curves" / "fer.png").is_file()
    assert len((tmp_path / "decoded.txt").read_text().splitlines()) == 10


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


def test_the_readme_links_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in gen.__all__ if f"`{name}" not in page] == []
    assert all(getattr(gen, name) for name in gen.__all__)


@pytest.mark.parametrize(
    "source", [path for path in SOURCES if ">>> " in path.read_text("utf-8")], ids=lambda p: p.stem
)
def test_docstring_examples_run(source):
    name = ".".join(source.relative_to(ROOT).with_suffix("").parts)
    outcome = doctest.testmod(importlib.import_module(name))
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
