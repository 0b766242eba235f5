"""The steps that solve a small symmetric system in place, by LDLᵀ.

A *system* is the lower half of the matrix, row after row. The caller takes the rows in turn: it calls
`eliminate`, and stores the inverse of the pivot on the diagonal, or what it wants instead if that is too
small. `substitute_back` then turns the right-hand side `x` into the solution.
"""

from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.simd.lanes import Pointer


@inline
def entry(i: int, j: int) -> int:
    """The place in a system of the matrix's row i and column j ≤ i."""
    return i * (i + 1) // 2 + j


@inline
def eliminate(system: Pointer, x: Pointer, i: int) -> float:
    """Take the rows before it out of row i. Returns its pivot, and leaves its diagonal as it was."""
    pivot = system[entry(i, i)]
    for j in range(i):
        for k in range(j):
            system[entry(i, j)] -= system[entry(i, k)] * system[entry(j, k)]
    for j in range(i):
        factor = system[entry(i, j)] * system[entry(j, j)]
        pivot -= factor * system[entry(i, j)]
        x[i] -= factor * x[j]
        system[entry(i, j)] = factor
    return pivot


@inline
def substitute_back(system: Pointer, x: Pointer, unknowns: int) -> None:
    for i in range(unknowns - 1, -1, -1):
        x[i] *= system[entry(i, i)]
        for j in range(i + 1, unknowns):
            x[i] -= system[entry(j, i)] * x[j]
