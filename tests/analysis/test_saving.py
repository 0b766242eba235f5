"""Saving replaces only what we wrote, and a failure leaves the folder as it was."""

import resource
from contextlib import contextmanager

import pytest
from runs import contents, names

from rvm_hpc import RunError
from rvm_hpc.analysis.plots.sheet import panels, save
from rvm_hpc.analysis.saving import all_or_none, save_bytes
from rvm_hpc.analysis.tables import write_csv

WRITERS = {
    "a.png": lambda path: save(panels(1)[0], path),
    "a.csv": lambda path: write_csv([{"value": number} for number in range(100)], path),
}


@contextmanager
def no_room():
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (16, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("name", WRITERS)
def test_a_failed_write_leaves_the_older_file_and_nothing_else(tmp_path, name):
    WRITERS[name](tmp_path / name)
    before = contents(tmp_path), names(tmp_path)
    for path in (tmp_path / name, tmp_path / "new" / "folder" / name):
        with pytest.raises(RunError, match=f"Cannot write .*{name}: File too large"), no_room():
            WRITERS[name](path)
    assert (contents(tmp_path), names(tmp_path)) == before


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "a.csv").symlink_to("shared.csv")
    write_csv([{"value": 1}], tmp_path / "a.csv")
    assert (tmp_path / "shared.csv").read_bytes() == b"value\r\n1\r\n"


def test_our_own_output_is_replaced_even_in_a_folder_that_has_moved(tmp_path, caplog):
    save_bytes(b"old", tmp_path / "here" / "a.csv")
    moved = (tmp_path / "here").rename(tmp_path / "there")
    save_bytes(b"new", moved / "a.csv")
    assert names(moved) == [".rvm-hpc.sha256", "a.csv"]
    assert (moved / "a.csv").read_bytes() == b"new"
    assert not caplog.text


@pytest.mark.parametrize("content", [b"the user's", b"ours, edited", b"ours, under another name"])
def test_any_other_file_is_set_aside_with_a_warning(tmp_path, caplog, content):
    save_bytes(b"ours", tmp_path / "a.csv")
    save_bytes(b"ours, under another name", tmp_path / "b.csv")
    for name in ("a.csv", "a.csv.partial"):
        (tmp_path / name).write_bytes(content)
    save_bytes(b"new", tmp_path / "a.csv")
    assert (tmp_path / "set-aside-1" / "a.csv").read_bytes() == content
    assert (tmp_path / "a.csv.partial").read_bytes() == content
    assert f"set aside as {tmp_path / 'set-aside-1' / 'a.csv'}" in caplog.text


def test_an_equal_file_of_an_earlier_release_becomes_ours(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"same")
    save_bytes(b"same", tmp_path / "a.csv")
    save_bytes(b"new", tmp_path / "a.csv")
    assert names(tmp_path) == [".rvm-hpc.sha256", "a.csv"]


def test_of_several_files_none_is_written_if_one_cannot_be(tmp_path):
    save_bytes(b"old", tmp_path / "small.csv")
    before = contents(tmp_path)
    with pytest.raises(RunError, match=r"large\.csv"), no_room(), all_or_none():
        save_bytes(b"new", tmp_path / "small.csv")
        save_bytes(bytes(100), tmp_path / "large.csv")
    assert contents(tmp_path) == before
