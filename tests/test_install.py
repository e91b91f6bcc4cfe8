"""The wheel runs the main job from a read-only folder, beside a project's own packages."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from hatch_build import nest_imports

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("gen", "sim", "hdl_tests", "boards")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    return zipfile.ZipFile(next(folder.glob("*.whl")))


def test_the_wheel_holds_every_source_template_and_harness(wheel):
    files = (path for package in PACKAGES for path in (ROOT / package).rglob("*.*"))
    expected = {
        "gen/" + path.relative_to(ROOT).as_posix().removeprefix("gen/")
        for path in files
        if "__pycache__" not in path.parts
    }
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_an_import_that_cannot_be_nested_is_refused():
    source = b"from simple import a\nif a:\n    from sim.decoder.spec import b  # from sim.spec \n"
    assert nest_imports(source, "x.py") == source.replace(b"    from sim", b"    from gen.sim")
    with pytest.raises(ValueError, match=r"x\.py:1"):
        nest_imports(b"import sim.spec\n", "x.py")


@pytest.fixture
def site(wheel, tmp_path):
    folder = tmp_path / "site packages"
    wheel.extractall(folder)
    return folder


def project(folder, site, marker):
    """A user's project with our folders' names, and a way to run Python in it."""
    for name in PACKAGES[1:]:
        (folder / name).mkdir(parents=True)
        (folder / name / "mine.py").write_text(f"NAME = {name!r}\n")
        if marker:
            (folder / name / marker).touch()
    # Without `site`, Python skips the .pth file that puts the checkout on the path.
    libraries = {sysconfig.get_path("purelib"), sysconfig.get_path("platlib")}
    paths = os.pathsep.join([str(site), *libraries])
    environment = os.environ | {"PYTHONPATH": paths, "XDG_CACHE_HOME": str(folder / "cache")}

    def python(*arguments):
        command = [sys.executable, "-S", *arguments]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return python


@pytest.mark.parametrize("marker", ["__init__.py", None])
@pytest.mark.parametrize("ours_first", [True, False])
def test_a_project_s_own_packages_and_ours_both_import(site, tmp_path, marker, ours_first):
    python = project(tmp_path / "my work", site, marker)
    shutil.copy(ROOT / "tests/stored/format-1/core/decoder.py", tmp_path / "my work")
    ours = "import decoder, gen; gen.verify, gen.synth"
    theirs = "import sim.mine, boards.mine, hdl_tests.mine"
    shown = "print(gen.__file__, decoder.CODE.n, sim.mine.NAME, boards.mine.NAME)"
    steps = [ours, theirs] if ours_first else [theirs, ours]
    assert python("-c", "; ".join([*steps, shown])) == f"{site}/gen/__init__.py 40 sim boards\n"


def test_the_installed_wheel_builds_and_verifies(site, tmp_path):
    # Root ignores permissions, so files in the caches' way are what keep it from writing here.
    for folder in [path for path in site.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    before = sorted(site.rglob("*"))
    python, build = project(tmp_path / "my work", site, "__init__.py"), "build/tanner-N5-gallager-b"
    python("-m", "gen", "build", "--code", "tanner", "--N", "5")
    report = json.loads(python("-m", "gen", "verify", build, "--json"))
    assert (report["frames"], report["mismatches"]) == (1000, 0)
    run = f"import runpy; print(runpy.run_path('{build}/decoder.py')['Decoder']().core.beats)"
    assert python("-c", run) == "5\n"
    assert sorted(site.rglob("*")) == before
