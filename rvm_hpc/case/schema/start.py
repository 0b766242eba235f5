"""[start]: the saved state of another run, from which this one goes on."""

from typing import Annotated

from rvm_hpc.case.schema.table import In, Table
from rvm_hpc.case.values import FilePath, Real, require


class Start(Table):
    run: FilePath
    time: Annotated[Annotated[Real, require(lambda t: t >= 0, "a time of 0 or more")] | None, In("time")] = (
        None
    )
