"""The error of B in the `shear` example, against its linearised equations solved exactly in time."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import expm

from rvm_hpc.analysis.fourier import mode_amplitude
from rvm_hpc.case import load_case
from rvm_hpc.studies.paper.results import Results
from rvm_hpc.studies.paper.runs import Setting

NODES = 40


def exact_shear_field(k: float, eps: float, c: float, time: float) -> complex:
    """The amplitude of Bz, to first order in eps, for a unit Maxwellian with γ = 1.

    With ∫py f dpy = g(px) M(px) exp(ikx), the equations close on Gauss–Hermite nodes of px:
    g' = −ik px g − Ey,  Ey' = −ick (cBz) + ∫g M dpx,  (cBz)' = −ick Ey.
    """
    px, weights = np.polynomial.hermite_e.hermegauss(NODES)
    electric, magnetic = NODES, NODES + 1
    matrix = np.diag(np.append(-1j * k * px, [0, 0]))
    matrix[:NODES, electric] = -1
    matrix[electric, :NODES] = weights / weights.sum()
    matrix[electric, magnetic] = matrix[magnetic, electric] = -1j * c * k
    start = np.append(np.full(NODES, eps), [0, -1j * eps / (c * k)])
    return complex((expm(matrix * time) @ start)[magnetic] / c)


def field_errors(results: Results, settings: Sequence[Setting]) -> list[float]:
    """Each run's relative error in Bz at its end."""
    parameters = load_case("shear").parameters
    errors = []
    for setting in settings:
        simulated = mode_amplitude(results.history(setting)["Bz"])[-1]
        exact = exact_shear_field(parameters["k"], parameters["eps"], setting.c, setting.end)
        errors.append(abs(simulated / exact - 1))
    return errors
