"""Which components of the fields and their sources exist, and their parity about a conducting wall."""

from rvm_hpc.case import Case

SOURCES = ("rho", "Jx", "Jy", "Jz")
ELECTRIC_FIELD, MAGNETIC_FIELD = ("Ex", "Ey", "Ez"), ("Bx", "By", "Bz")
_ODD = ("rho", "Jy", "Jz", "Ey", "Ez", "Bx")


def parities(case: Case, *names: str) -> tuple[int, ...]:
    """For each component 1 if it is even, −1 if it is odd, and 0 if the case has none such."""
    existing = (*SOURCES[: 1 + case.momentum_dims], *case.field_names)
    return tuple((-1 if name in _ODD else 1) * (name in existing) for name in names)
