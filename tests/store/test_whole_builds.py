"""A build is whole, or is refused with the cause."""

import errno
import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import gen
from gen.store.folder import Folder


def build(out, iterations):
    spec = gen.DecoderSpec(iterations=iterations)
    return gen.build("regular:42,3,6", decoder=spec, effort=0.01, out=out)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return build(tmp_path_factory.mktemp("core"), 5).path


@pytest.fixture
def core(original, tmp_path):
    return shutil.copytree(original, tmp_path / "core")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def failing_from(call, real):
    calls = iter(range(1, 1000))

    def failing(*arguments, **keywords):
        if next(calls) >= call:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(*arguments, **keywords)

    return failing


def test_a_full_disk_leaves_the_earlier_build(core, monkeypatch):
    before, real = contents(core), Path.open
    full = failing_from(9, real)
    monkeypatch.setattr(Path, "open", lambda *a, **k: (full if "xb" in a else real)(*a, **k))
    with pytest.raises(gen.InputError, match="No space left"):
        build(core, 6)
    assert contents(core) == before


def test_a_rebuild_that_is_cut_short_is_refused_until_it_is_repeated(core, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", failing_from(4, Path.replace))
        with pytest.raises(gen.InputError, match="No space left"):
            build(core, 6)
    with pytest.raises(gen.InputError, match="mixes two builds"):
        gen.open_build(core)
    assert build(core, 6).spec.iterations == 6


def test_writers_at_once_take_turns(tmp_path):
    names = [f"{k}.txt" for k in range(12)]

    def write(text):
        Folder(tmp_path).write(dict.fromkeys(names, text))
        with Folder(tmp_path).locked(shared=True):
            return len({(tmp_path / name).read_text() for name in names})

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write, map(str, range(12)))) == {1}
    assert all(map(Folder(tmp_path).owns, names))


@pytest.mark.parametrize("name", ["design.json", "code.json"])
def test_deep_brackets_are_damage(core, name):
    (core / name).write_text("[" * 100_000)
    with pytest.raises(gen.InputError, match="nested too deeply"):
        gen.open_build(core)


@pytest.mark.parametrize("key", ["Z", "N", "indices", "blocks", "check_order", "shortened"])
def test_a_huge_number_is_damage(core, key):
    code = json.loads((core / "code.json").read_text())
    (core / "code.json").write_text(json.dumps(code | {key: 10**30}))
    with pytest.raises(gen.InputError, match="cannot open the build"):
        gen.open_build(core)
