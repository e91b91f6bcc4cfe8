"""The wheel runs the main job from a read-only folder, away from the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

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
        path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts
    }
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


@pytest.mark.slow
def test_the_installed_wheel_builds_and_verifies(wheel, tmp_path):
    site, work = tmp_path / "site packages", tmp_path / "my work"
    wheel.extractall(site)
    work.mkdir()
    # Root ignores permissions, so files in the caches' way are what keep it from writing here.
    for folder in [path for path in site.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    before = sorted(site.rglob("*"))
    environment = os.environ | {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path / "cache")}

    def python(*arguments):
        command = [sys.executable, *arguments]
        done = subprocess.run(command, cwd=work, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert str(site) in python("-c", "import gen; print(gen.__file__)")
    python("-m", "gen", "build", "--code", "tanner", "--N", "5")
    report = json.loads(python("-m", "gen", "verify", "build/tanner-N5-gallager-b", "--json"))
    assert (report["frames"], report["mismatches"]) == (1000, 0)
    assert sorted(site.rglob("*")) == before
