"""The manual's examples run, its links lead somewhere, and it lists the whole public API."""

import argparse
import doctest
import importlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gen
from gen.cli.main import COMMANDS, EXAMPLES, make_parser
from sim.results import load_results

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
    texts = [block for page in PAGES for block in blocks(page, "(?:ba)?sh")] + [EXAMPLES]
    texts += [importlib.import_module(f"gen.cli.{name}").EXAMPLES for name in COMMANDS]
    shown = [arguments for text in texts for arguments in commands(text)]
    parser = make_parser()
    assert {parser.parse_args(arguments).command for arguments in shown} == set(COMMANDS)


def run_page(name, folder):
    script = "\n".join(blocks(ROOT / "docs" / name, "sh"))
    define = f'qclift() {{ {shlex.quote(sys.executable)} -m gen "$@"; }}\n'
    done = subprocess.run(
        ["bash", "-ec", define + script],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.slow
def test_the_wifi_example_runs_as_typed(tmp_path):
    done = run_page("example-wifi.md", tmp_path)
    design = gen.open_build(tmp_path / "wifi").design
    assert [mode["k"] for mode in design["modes"]] == [324, 432, 486, 540]
    assert (design["tuning"]["met"], design["encoder"]["top"]) == (True, "wifi_encoder")
    assert "5 satisfy every check" in done.stdout


@pytest.mark.slow
def test_the_uplink_example_runs_as_typed(tmp_path):
    assert "PASS" in run_page("example-uplink.md", tmp_path).stdout
    built = gen.open_build(tmp_path / "uplink")
    assert (built.design["target"]["met"], built.design["target"]["evidence"]) == (
        True,
        "estimated",
    )
    word = [*map(int, (tmp_path / "codeword.txt").read_text().strip())]
    assert (word[:256], built.code.syndrome(word).any()) == ([0] * 255 + [1], False)


@pytest.mark.slow
def test_the_flash_example_runs_as_typed(tmp_path):
    run_page("storage.md", tmp_path)
    code = gen.open_build(tmp_path / "flash").code
    noisy, quiet = load_results(tmp_path / "curve" / "results.json")[0].points
    assert (code.n, code.k) == (36_864, 32_771)
    assert quiet.high < noisy.low


def test_the_page_on_soft_output_runs_as_typed(tmp_path):
    run_page("soft.md", tmp_path)
    totals = np.loadtxt(tmp_path / "totals.txt")
    assert not gen.load_code("wifi:648,1/2").syndrome(totals < 0).any()


def test_the_page_on_the_c_model_runs_as_typed(tmp_path):
    run_page("c-model.md", tmp_path)
    assert (tmp_path / "decoded.txt").read_text() == "0" * 128 + "\n"
    (body,) = blocks(ROOT / "docs" / "c-model.md", "c")
    (tmp_path / "use.c").write_text(
        f'#include <stdio.h>\n#include "core/model.h"\nint main() {{{body}}}'
    )
    subprocess.run(["cc", "-Wall", "-Werror", "use.c", "core/model.c"], cwd=tmp_path, check=True)
    assert subprocess.check_output(tmp_path / "a.out") == b"1 after 0 iterations\n"


def test_the_page_on_proofs_runs_as_typed(tmp_path):
    assert run_page("proofs.md", tmp_path).stdout.count("proved for all time") == 10


BENCHMARKS = sorted(
    {
        x
        for page in PAGES
        for x in re.findall(r"python -m (benchmarks\.[a-z][^`\n]*)", page.read_text("utf-8"))
    }
)


@pytest.mark.parametrize("command", BENCHMARKS)
def test_every_benchmark_shown_takes_its_arguments(command, monkeypatch):
    name, *arguments = shlex.split(command.replace(" NAME", " icebreaker"))
    parse = argparse.ArgumentParser.parse_args

    def parse_only(parser, *_):
        parse(parser, arguments)
        sys.exit("parsed")

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_only)
    with pytest.raises(SystemExit, match="parsed"):
        importlib.import_module(name).main()


def test_every_flag_that_the_manual_names_exists():
    folders = [ROOT / "gen" / "cli", ROOT / "benchmarks", ROOT / "gen/hdl/export/templates"]
    sources = "".join(path.read_text("utf-8") for top in folders for path in top.glob("*.*"))
    of_other_tools = {
        "--lint-only",
        "--placer",
        "--router",
        "--tmg-ripup",
        "--cores-root",
        "--target",
    }
    named = {
        x for page in PAGES for x in re.findall(r"[` ](--[a-zA-Z][\w-]*)", page.read_text("utf-8"))
    }
    known = {*re.findall(r"--[\w-]+", sources)} | {"--help"}
    commands = make_parser()._subparsers._group_actions[0].choices.values()
    known |= {flag for command in commands for flag in command._option_string_actions}
    assert len(named) > 80
    assert sorted(named - known - of_other_tools) == []


def test_the_walkthrough_runs_as_typed(tmp_path):
    done = run_page("walkthrough.md", tmp_path)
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
