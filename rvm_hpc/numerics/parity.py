"""Which components of the fields and their sources exist, and their parity about a conducting wall."""

from rvm_hpc.case import Case

SOURCES = ("rho", "Jx", "Jy", "Jz")
ELECTRIC_FIELD, MAGNETIC_FIELD = ("Ex", "Ey", "Ez"), ("Bx", "By", "Bz")
_ODD = ("Jy", "Jz", "Ey", "Ez", "Bx")
CHARGE = -2  # the parity of ρ, which is odd, and whose transforms also allow for its jump at a wall


def parities(case: Case, *names: str) -> tuple[int, ...]:
    """For each component 1 if it is even, −1 or `CHARGE` if it is odd, and 0 if the case has none such."""
    existing = (*SOURCES[: 1 + case.momentum_dims], *case.field_names)
    odd = {"rho": CHARGE} | dict.fromkeys(_ODD, -1)
    return tuple(odd.get(name, 1) * (name in existing) for name in names)
