"""Snapshots, as openPMD's own validator sees them."""

from openpmd_validator.check_h5 import check_file

from rvm_hpc.storage.snapshots import list_snapshots

VIEWS = [["x", "px"], ["px", "py"], ["py", "y"], ["x", "y"], ["x", "y", "py"], ["px"]]


def assert_valid(directory):
    for path in list_snapshots(directory):
        errors, warnings = check_file(str(path))
        assert (errors, warnings) == (0, 1)  # it would like an author, and we know of none
