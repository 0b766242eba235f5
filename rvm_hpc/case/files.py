"""The files that a case names: where they are, and the tables that have been read from them."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from rvm_hpc.case.names import nearest
from rvm_hpc.case.schema.tabulation import Tabulation
from rvm_hpc.case.tabulated.samples import Samples
from rvm_hpc.case.tabulated.text import read_text


class Files:
    """A relative path is looked for in `folders`, and then in the working directory.

    A case that is made from another takes over the `samples`, so it outlives their files.
    """

    def __init__(self, folders: Iterable[Path] = (), samples: Mapping[str, Samples] | None = None) -> None:
        self.folders = tuple(dict.fromkeys(Path(os.path.realpath(folder)) for folder in folders))
        self.samples = dict(samples or {})

    def locate(self, path: str) -> str:
        """The full path. One that is nowhere counts from the first folder."""
        path = os.path.expanduser(path)  # noqa: PTH111, since Path raises for an unknown user
        places = [os.path.realpath(folder / path) for folder in (*self.folders, Path())]
        return path if Path(path).is_absolute() else next(filter(os.path.exists, places), places[0])

    def read(self, table: Tabulation) -> Samples:
        """From a run's own copy, if the case file lies beside one. Raises ValueError."""
        if table.choice not in self.samples:
            copies = [folder / table.copy_path for folder in self.folders if table.checksum]
            copy = next(filter(os.path.exists, copies), None)
            self.samples[table.choice] = _read_copy(copy) if copy else _read_file(table)
        return self.samples[table.choice]


def _read_copy(path: Path) -> Samples:
    try:
        return Samples.from_npz(path)
    except Exception as error:  # an archive reports damage in many ways
        raise ValueError(
            f"the run's copy {path} is damaged ({error}). Remove it, and the original is read again."
        ) from None


def _read_file(table: Tabulation) -> Samples:
    import h5py

    path = Path(table.file)
    try:
        with path.open("rb") as file:
            is_classic, is_hdf5 = file.read(4) in (b"CDF\x01", b"CDF\x02"), h5py.is_hdf5(path)
        if not (is_classic or is_hdf5):
            return read_text(path, table.variable, table.coordinates)
        from rvm_hpc.case.tabulated.netcdf import read_variable

        return read_variable(path, is_hdf5, table.variable, table.coordinates)
    except FileNotFoundError:
        match = nearest(path.name, [file.name for file in path.parent.glob("*")], 0.7)
        cure = f"Did you mean {match}?" if match else "A relative path counts from the case file."
        raise ValueError(
            f"there is no file {path}. {cure} To resume without it, give the run's own case.toml."
        ) from None
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}.") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
