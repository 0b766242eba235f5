"""The lines of `rvm-hpc check` about what a case reads: its tables, and the run that it starts from."""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.schema.tabulation import Tabulation
from rvm_hpc.case.tabulated.scales import CODE_UNITS, scales
from rvm_hpc.cli.check_plasma import Lines
from rvm_hpc.driver.starting import fitting_state


def input_lines(case: Case) -> Lines:
    for name, table in case.tables.items():
        yield f"table {name}", f"{case.files.read(table).origin.data}, from {table.file}"
        for line in _columns(case, table):
            yield "", line
    if case.start:
        state = fitting_state(case)
        yield "start", f"at t = {state.time:g}, from {state.path}"
        yield "", "the species and the warnings are those of the case at t = 0"


def _columns(case: Case, table: Tabulation) -> Iterator[str]:
    """For each coordinate and then the values: where they were read, their range, and the unit taken."""
    samples = case.files.read(table)
    factors = scales(table.units, samples, case.units.reference if case.units else None)
    for index, numbers in enumerate((*samples.axes, samples.values)):
        role = f"{len(numbers)} points" if index < len(samples.axes) else "values"
        unit = (table.units or samples.units)[index]
        line = f"{samples.origin.labels[index]}: {role} from {_range(numbers)}"
        if unit in CODE_UNITS:
            yield f"{line}, in the units of the code"
        elif case.units:
            yield f"{line} in {unit}, or {_range(numbers * factors[index])} in the units of the code"
        else:
            yield f"{line}, in the units of the code: without [units], its {unit} is only a label"


def _range(numbers: np.ndarray) -> str:
    return f"{numbers.min():.4g} to {numbers.max():.4g}"
