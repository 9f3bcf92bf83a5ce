"""Saving loses nothing, and nothing outside the folder is touched."""

import pytest

import regenpoint
from regenpoint import InputError
from regenpoint.frontend import confined_to, example_path
from regenpoint.workbench.draft import Draft
from regenpoint.workbench.folder import ChangedOnDisk, Folder


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "plant").mkdir()
    (tmp_path / "private.yaml").write_text("states: {a: up}")
    (tmp_path / "plant" / "link.yaml").symlink_to(tmp_path / "private.yaml")
    (tmp_path / "plant" / "pumps.yaml").write_bytes(b"name: a\r\n")
    return Folder(tmp_path / "plant")


def test_a_save_keeps_the_line_ends_and_never_replaces_what_it_has_not_seen(folder):
    path = folder.root / "pumps.yaml"
    draft = Draft.read("pumps.yaml", path.read_bytes(), on_disk=True)
    draft.edit("name: b\n")
    draft.save(folder, "pumps.yaml")
    assert (path.read_bytes(), draft.is_saved) == (b"name: b\r\n", True)
    path.write_text("name: theirs\n")
    draft.edit("name: mine\n")
    for other in (draft, Draft("new.yaml", "name: new\n")):
        with pytest.raises(ChangedOnDisk):
            other.save(folder, "pumps.yaml")
    assert path.read_text() == "name: theirs\n"
    assert sorted(file.name for file in folder.root.iterdir()) == ["link.yaml", "pumps.yaml"]
    draft.reload(folder)
    draft.undo()
    assert draft.text == "name: mine\n"


def test_typing_is_undone_as_one_step_and_can_be_redone():
    draft = Draft("a.yaml", "")
    for text in ("n", "na", "nam"):
        draft.edit(text, "typing")
    draft.undo()
    assert (draft.text, draft.can_undo) == ("", False)
    draft.redo()
    assert draft.text == "nam"


@pytest.mark.parametrize("name", ["../private.yaml", "link.yaml", "../new.yaml", "a\0.yaml"])
def test_a_name_that_leads_outside_the_folder_is_refused(folder, name):
    with pytest.raises(InputError, match="outside"):
        folder.read(name)
    with pytest.raises(InputError, match="outside"):
        folder.save(name, b"", None)
    assert folder.files() == ["pumps.yaml"]


def test_a_study_cannot_read_a_model_outside_the_folder(folder, monkeypatch):
    monkeypatch.chdir(folder.root)
    text = example_path("pump-station").read_text() + "studies: [compare: {with: ../private.yaml}]"
    with confined_to(folder.root), pytest.raises(InputError, match="outside the folder"):
        regenpoint.loads(text, name="mine.yaml").report()
