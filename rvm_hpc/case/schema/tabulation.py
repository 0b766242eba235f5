"""[tables.NAME]: measured data, which formulas call by that name."""

import json
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from rvm_hpc.case.schema.table import MayChange, Table
from rvm_hpc.case.values import FilePath, as_list, one_of, text

Column = Annotated[int | str, BeforeValidator(lambda value: value if type(value) is int else text(value))]
Text = Annotated[str, BeforeValidator(text)]


class Tabulation(Table):
    file: Annotated[FilePath, MayChange()]  # a resumed run compares the numbers, wherever they now are
    variable: Column | None = None
    coordinates: Annotated[tuple[Column, ...], BeforeValidator(as_list)] | None = None
    units: Annotated[tuple[Text, ...], BeforeValidator(as_list)] | None = None
    outside: Annotated[str, one_of("refuse", "zero", "nearest")] = "refuse"
    checksum: Text | None = None  # of the numbers, filled in once they are read

    @classmethod
    def outdated_keys(cls, given: Mapping[str, Any], changed: set[str]) -> set[str]:
        return {"checksum"} if "file" in changed else set()

    @property
    def choice(self) -> str:
        """What is read, and from where."""
        return json.dumps([self.file, self.variable, self.coordinates])

    @property
    def copy_path(self) -> Path:
        """Of a run's own copy, from its directory. Editing the choice in case.toml leads away from it."""
        return Path("tables", sha256(f"{self.choice}{self.checksum}".encode()).hexdigest()[:16] + ".npz")
