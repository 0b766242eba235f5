"""[tables.NAME]: measured data, which formulas call by that name."""

import json
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from rvm_hpc.case.schema.table import MayChange, Table
from rvm_hpc.case.values import FilePath, as_list, one_of, text

KEYS_THAT_CHOOSE_DATA = {"file", "sheet", "variable", "coordinates"}

Column = Annotated[int | str, BeforeValidator(lambda value: value if type(value) is int else text(value))]
Text = Annotated[str, BeforeValidator(text)]


class Tabulation(Table):
    file: Annotated[FilePath, MayChange()]  # a resumed run compares the numbers, wherever they now are
    sheet: Text | None = None
    variable: Column | None = None
    coordinates: Annotated[tuple[Column, ...], BeforeValidator(as_list)] | None = None
    units: Annotated[tuple[Text, ...], BeforeValidator(as_list)] | None = None
    outside: Annotated[str, one_of("refuse", "zero", "nearest")] = "refuse"
    checksum: Text | None = None  # of the numbers: checked if it is given, and filled in once they are read

    @classmethod
    def outdated_keys(cls, given: Mapping[str, Any], changed: set[str]) -> set[str]:
        return {"checksum"} if changed & KEYS_THAT_CHOOSE_DATA else set()

    @property
    def choice(self) -> str:
        """Text that identifies what is read, and from where. The names of stored copies depend on it."""
        sheet = [] if self.sheet is None else [self.sheet]
        return json.dumps([self.file, self.variable, self.coordinates, *sheet])

    @property
    def copy_path(self) -> Path:
        """Where a run keeps its own copy of the numbers, from the run's directory.

        The name depends on the choice, so a case.toml that is edited to choose other data does not find it.
        """
        return Path("tables", sha256(f"{self.choice}{self.checksum}".encode()).hexdigest()[:16] + ".npz")
