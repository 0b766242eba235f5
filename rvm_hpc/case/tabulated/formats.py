"""Choosing the reader for a table's file, by its first bytes and whatever its name."""

from pathlib import Path

import h5py

from rvm_hpc.case.schema.tabulation import Tabulation
from rvm_hpc.case.tabulated.columns import read_columns
from rvm_hpc.case.tabulated.rows import read_spreadsheet, read_text
from rvm_hpc.case.tabulated.samples import Samples

_ZIP_ARCHIVE = b"PK\x03\x04"  # as an .xlsx file is
_CLASSIC_NETCDF = (b"CDF\x01", b"CDF\x02")
_NOT_READ = {
    b"CDF\x05": "it is netCDF of the kind CDF-5, which cannot be read. Convert it: nccopy -k nc4 OLD NEW.",
    b"\xd0\xcf\x11\xe0": "it is an .xls file, or has a password. Save it as a plain .xlsx file, or as CSV.",
}


def read_table(table: Tabulation) -> Samples:
    """Raises OSError, or a ValueError that names the fault's place in the file."""
    path = Path(table.file)
    with path.open("rb") as file:
        signature = file.read(4)
    if signature in _NOT_READ:
        raise ValueError(_NOT_READ[signature])
    if signature == _ZIP_ARCHIVE:
        return read_columns(read_spreadsheet(path, table.sheet), table.variable, table.coordinates)
    if table.sheet is not None:
        raise ValueError("only an .xlsx file has sheets. Remove the key `sheet`.")
    is_hdf5 = h5py.is_hdf5(path)
    if is_hdf5 or signature in _CLASSIC_NETCDF:
        from rvm_hpc.case.tabulated.netcdf import read_variable  # which needs xarray

        return read_variable(path, is_hdf5, table.variable, table.coordinates)
    return read_columns(read_text(path), table.variable, table.coordinates)
