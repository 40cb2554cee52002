"""Opening and saving the editor's one file."""

import os

import pytest

from ninelab.harness._editor.file import ChangedOnDisk, StudyFile
from ninelab.models import InputError, load_model, solve
from support import EXAMPLES

TEXT = "# Café\ncomponents:\n  a: {mttf: 9h, mttr: 1h}\nmodel: a\n"


@pytest.mark.parametrize(
    ("encoding", "ending"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r\n"), ("utf-8", "\r")],
)
def test_saving_keeps_the_encoding_and_the_line_endings(tmp_path, encoding, ending):
    path = tmp_path / "study.yaml"
    path.write_bytes(TEXT.replace("\n", ending).encode(encoding))
    text, revision = (file := StudyFile(path)).read()
    assert text == TEXT
    file.save(text.replace("9h", "99h"), revision)
    assert path.read_bytes() == TEXT.replace("9h", "99h").replace("\n", ending).encode(encoding)


def test_saving_follows_a_link_and_keeps_the_permissions(tmp_path):
    (real := tmp_path / "real.yaml").write_text(TEXT)
    real.chmod(0o640)
    (link := tmp_path / "link.yaml").symlink_to(real)
    file = StudyFile(link)
    file.save("model: 1\n", file.revision())
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "model: 1\n", 0o640)


def test_a_save_that_fails_leaves_the_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "study.yaml").write_text(TEXT)
    file = StudyFile(path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises((OSError, InputError), match="No space"):
        file.save("model: 1\n", file.revision())
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], TEXT)


@pytest.mark.parametrize("was_there", [True, False])
def test_what_another_program_wrote_meanwhile_is_kept(tmp_path, was_there):
    path = tmp_path / "study.yaml"
    if was_there:
        path.write_text(TEXT)
    _, revision = (file := StudyFile(path)).read()
    path.write_text(theirs := TEXT.replace("9h", "8h"))
    with pytest.raises(ChangedOnDisk):
        file.save("model: 1\n", revision)
    assert path.read_text() == theirs


def test_another_tools_model_is_saved_as_a_new_study(tmp_path):
    tree = (EXAMPLES / "design/cooling-tree.xml").read_bytes()
    (given := tmp_path / "tree.xml").write_bytes(tree)
    (tmp_path / "tree.yaml").write_text(TEXT)
    file = StudyFile(given)
    file.save(*file.read())
    assert (file.path.name, given.read_bytes(), (tmp_path / "tree.yaml").read_text()) == (
        "tree-2.yaml",
        tree,
        TEXT,
    )
    assert solve(load_model(file.path)).unavailability == solve(load_model(given)).unavailability


def test_a_broken_study_opens_to_be_mended(tmp_path):
    (path := tmp_path / "study.yaml").write_text("model: [a\n")
    assert StudyFile(path).read()[0] == "model: [a\n"


@pytest.mark.parametrize(
    ("name", "cause"),
    [("new.xml", "ends in .yaml"), ("absent/new.yaml", "folder does not exist"), (".", "not a file")],
)
def test_a_path_that_cannot_be_edited_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        StudyFile(tmp_path / name)


def test_a_file_that_was_deleted_meanwhile_is_saved_anew(tmp_path):
    (path := tmp_path / "study.yaml").write_text(TEXT)
    text, revision = (file := StudyFile(path)).read()
    path.unlink()
    file.save(text, revision)
    assert path.read_text() == TEXT
