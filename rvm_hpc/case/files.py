"""The files that a case names: where they are, and the tables that have been read from them."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from rvm_hpc.case.names import nearest
from rvm_hpc.case.schema.tabulation import Tabulation
from rvm_hpc.case.tabulated.samples import Samples


class Files:
    """Finds a case's files, and keeps the tables that it has read.

    A relative path is looked for in `folders`, and then in the working directory. A case that is made from
    another takes over its `samples`, and so does not need their files again.
    """

    def __init__(self, folders: Iterable[Path] = (), samples: Mapping[str, Samples] | None = None) -> None:
        self.folders = tuple(dict.fromkeys(Path(os.path.realpath(folder)) for folder in folders))
        self.samples = dict(samples or {})

    def locate(self, path: str) -> str:
        """The full path. If the file exists nowhere, that is where it would be in the first folder."""
        path = os.path.expanduser(path)  # noqa: PTH111, since Path raises for an unknown user
        places = [os.path.realpath(folder / path) for folder in (*self.folders, Path())]
        return path if Path(path).is_absolute() else next(filter(os.path.exists, places), places[0])

    def read(self, table: Tabulation) -> Samples:
        """The table's numbers, from a run's own copy if the case file lies beside one. Raises ValueError."""
        if table.choice not in self.samples:
            copies = [folder / table.copy_path for folder in self.folders if table.checksum]
            copy = next(filter(os.path.exists, copies), None)
            self.samples[table.choice] = _read_copy(copy, table) if copy else _read_original(table)
        samples = self.samples[table.choice]
        if table.checksum not in (None, samples.checksum):
            raise ValueError(
                f"{table.file} does not give the numbers and units that the run had: their checksum is "
                f"{samples.checksum}, not {table.checksum}. To repeat the run, put its folder tables/ beside "
                "this case file. To use the file as it is now, remove the table's key `checksum`."
            )
        return samples


def _read_copy(path: Path, table: Tabulation) -> Samples:
    try:
        samples = Samples.from_npz(path)
        if samples.checksum != table.checksum:
            raise ValueError("it fails its checksum")
    except Exception as error:  # an archive reports damage in many ways
        raise ValueError(
            f"the run's copy {path} is damaged ({error}). Remove it, and the original is read again."
        ) from None
    return samples


def _read_original(table: Tabulation) -> Samples:
    from rvm_hpc.case.tabulated.formats import read_table  # which a case without tables never needs

    path = Path(table.file)
    try:
        return read_table(table)
    except FileNotFoundError:
        match = nearest(path.name, [file.name for file in path.parent.glob("*")], likeness=0.7)
        cure = f"Did you mean {match}?" if match else "A relative path counts from the case file."
        raise ValueError(
            f"there is no file {path}. {cure} To resume without it, give the run's own case.toml."
        ) from None
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}.") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
