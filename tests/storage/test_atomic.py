import shutil

import pytest

from ovl_audit.errors import InputError
from ovl_audit.storage.atomic import check_writable, replacing, staged_folder


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_failed_write_leaves_the_earlier_files_and_no_litter(tmp_path):
    (tmp_path / "a").write_text("old")

    def write():
        with staged_folder(tmp_path, lambda _: ["a"]) as stage:
            (stage / "a").write_text("new")
            raise RuntimeError("half way")

    with pytest.raises(RuntimeError):
        write()
    assert contents(tmp_path) == {"a": "old"}


def test_stale_files_go_and_strangers_stay(tmp_path):
    for name in ("a", "stale", "theirs"):
        (tmp_path / name).write_text("old")
    with staged_folder(tmp_path, lambda _: ["a", "stale"]) as stage:
        (stage / "a").write_text("new")
    assert contents(tmp_path) == {"a": "new", "theirs": "old"}


@pytest.mark.parametrize("failing_move", range(4))
def test_a_move_that_fails_is_undone(tmp_path, monkeypatch, failing_move):
    for name in ("a", "stale"):
        (tmp_path / name).write_text("old")
    moves, move = [], shutil.move

    def flaky(source, target):
        moves.append(source)
        if len(moves) == failing_move + 1:
            raise OSError("no room")
        move(source, target)

    def write():
        with staged_folder(tmp_path, lambda _: ["a", "stale"]) as stage:
            (stage / "sub").mkdir()
            for name in ("a", "sub/b"):
                (stage / name).write_text("new")

    monkeypatch.setattr(shutil, "move", flaky)
    with pytest.raises(OSError, match="no room"):
        write()
    assert contents(tmp_path) == {"a": "old", "stale": "old"}


def test_an_index_cannot_name_a_file_outside_its_folder(tmp_path):
    (theirs := tmp_path / "theirs").write_text("kept")
    with staged_folder(tmp_path / "out", lambda _: ["../theirs", str(theirs), ".", ""]):
        pass
    assert theirs.read_text() == "kept"
    assert (tmp_path / "out").is_dir()


def test_a_folder_is_never_replaced_by_a_file(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "theirs").write_text("kept")
    with pytest.raises(InputError, match="a folder has that name"), replacing(tmp_path / "a") as a:
        a.write_text("new")
    assert contents(tmp_path / "a") == {"theirs": "kept"}


def test_a_file_in_place_of_the_folder_is_named(tmp_path):
    (tmp_path / "out").write_text("")
    with pytest.raises(InputError, match="out: it is a file"):
        check_writable(tmp_path / "out" / "deeper", [], lambda _: [])
