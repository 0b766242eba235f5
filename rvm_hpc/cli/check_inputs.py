"""The lines of `rvm-hpc check` about what a case reads: its tables, and the run that it starts from."""

from collections.abc import Iterator

from rvm_hpc.case import Case
from rvm_hpc.case.tabulated.scales import scales
from rvm_hpc.driver.starting import fitting_state


def input_lines(case: Case) -> Iterator[tuple[str, str]]:
    for name, table in case.tables.items():
        samples = case.files.read(table)
        factors = scales(table.units, samples.units, case.units.reference if case.units else None)
        *spans, values = (
            f"{numbers.min() * factor:.4g} to {numbers.max() * factor:.4g}"
            for numbers, factor in zip((*samples.axes, samples.values), factors, strict=True)
        )
        points = " × ".join(map(str, samples.values.shape))
        yield f"table {name}", f"{points} points over {' and '.join(spans)}, with values from {values}"
    if case.start:
        state = fitting_state(case)
        yield "start", f"at t = {state.time:g}, from {state.path}"
        yield "", "the species and the warnings are those of the case at t = 0"
