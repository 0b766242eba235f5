"""A figure or a table that cannot be written leaves the older one as it was."""

import resource
from contextlib import contextmanager

import pytest

from rvm_hpc import RunError
from rvm_hpc.analysis.plots.style import panels, save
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
    good = WRITERS[name](tmp_path / name).read_bytes()
    for path in (tmp_path / name, tmp_path / f"new-{name}"):
        with pytest.raises(RunError, match=f"Cannot write .*{name}: File too large"), no_room():
            WRITERS[name](path)
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [(name, good)]


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "a.csv").symlink_to("shared.csv")
    write_csv([{"value": 1}], tmp_path / "a.csv")
    assert (tmp_path / "shared.csv").read_bytes() == b"value\r\n1\r\n"
