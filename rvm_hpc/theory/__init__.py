"""Linear theory: the waves and instabilities of a case's own equilibrium.

A wave exp(ik·x − iωt) exists where det D(ω, k) = 0. D is the vacuum's matrix plus each species' response.
In the order of the work:

    plasma/      the uniform equilibrium f₀ and guide field that a case describes
    response/    what each species adds to D, by the integrals of `integrals/`
    problems/    D for one wavevector: aligned with the guide field, oblique to it, or collisional
    roots/       the zeros of det D in the complex plane of ω

`modes.py` lists the modes at one wavevector, and `chart.py` over many.
"""

from rvm_hpc.theory.modes import linear_modes
from rvm_hpc.theory.problems.problem import Mode

__all__ = ["Mode", "linear_modes"]
