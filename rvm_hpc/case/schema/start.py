"""[start]: the saved state of another run, from which this one starts."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

from rvm_hpc.case.schema.table import In, Table
from rvm_hpc.case.values import FilePath, Real, require, text

NotNegative = Annotated[Real, require(lambda t: t >= 0, "a time of 0 or more")]


class Start(Table):
    run: FilePath
    time: Annotated[NotNegative | None, In("time")] = None
    # A run fills this in, so that its case.toml can start from that state and from no other.
    checksum: Annotated[str, BeforeValidator(text)] | None = None

    @classmethod
    def outdated_keys(cls, given: Mapping[str, Any], changed: set[str]) -> set[str]:
        return {"checksum"} if changed & {"run", "time"} else set()
