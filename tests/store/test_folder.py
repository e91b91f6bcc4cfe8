import json
from pathlib import Path

import pytest

import gen
from gen.store.build_dir import with_section
from gen.store.folder import Folder


def test_an_interrupted_write_can_be_repeated(tmp_path, monkeypatch):
    folder, rename = Folder(tmp_path), Path.replace
    folder.write({"a": "old", "b": "old"})

    def stop_at_b(scratch, path):
        if path.name == "b":
            raise KeyboardInterrupt
        rename(scratch, path)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", stop_at_b)
        with pytest.raises(KeyboardInterrupt):
            folder.write({"a": "new", "b": "new"})
    assert [(tmp_path / name).read_text() for name in "ab"] == ["new", "old"]
    folder.write({"a": "newer", "b": "newer"})
    assert [(tmp_path / name).read_text() for name in "ab"] == ["newer", "newer"]


def test_discard_spares_an_edited_file(tmp_path):
    folder = Folder(tmp_path)
    folder.write({"a": "ours", "b": "ours"})
    (tmp_path / "b").write_text("edited")
    folder.discard(["a", "b"])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["b", "manifest.json"]


def test_a_manifest_cannot_claim_files_outside_its_folder(tmp_path):
    Folder(tmp_path).write({"precious": "text"})
    digests = json.loads((tmp_path / "manifest.json").read_text())["written_by_qclift"]["precious"]
    (tmp_path / "out" / "boards").mkdir(parents=True)
    claim = {"written_by_qclift": {"boards/../../precious": digests}}
    (tmp_path / "out" / "manifest.json").write_text(json.dumps(claim))
    folder = Folder(tmp_path / "out")
    folder.discard(folder.written())
    assert (tmp_path / "precious").exists()


def test_another_programs_manifest_is_left_alone(tmp_path):
    (tmp_path / "manifest.json").write_text('{"name": "my app"}')
    with pytest.raises(gen.InputError, match="not qclift's"):
        Folder(tmp_path).write({"a": "text"})
    assert [path.name for path in tmp_path.iterdir()] == ["manifest.json"]


def test_a_section_is_replaced_in_place():
    sheet = with_section("# Title\n", "a", "one") + "\nA note.\n"
    assert with_section(sheet, "a", "two") == sheet.replace("one", "two")
