"""How much of light's energy a scheme keeps."""

import numpy as np

from rvm_hpc.case import Scheme
from rvm_hpc.numerics.schemes import substeps


def energy_kept(scheme: Scheme, dt: float, omega: np.ndarray) -> np.ndarray:
    """The factor on the energy of light in one step through vacuum, for each frequency in `omega`."""
    factor = np.ones(len(omega))
    for substep in substeps(scheme, dt, omega):
        for update in (substep.before, substep.after):
            on_fields = update.matrix[:, :2, :2]  # its eigenvalues are λ and λ*, so its determinant is |λ|²
            factor *= np.abs(np.linalg.det(on_fields))
    return np.minimum(factor, 1)
