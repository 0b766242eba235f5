"""The defaults of `scheme.streaming` and `scheme.positive`.

Wherever a plasma has an edge, or light drives it hard, f rings. Only local streaming can keep it positive.
"""

from contextlib import suppress

import numpy as np

from rvm_hpc.case.model import Case
from rvm_hpc.case.plasma.extremes import extreme_densities
from rvm_hpc.case.rules.combined import acts
from rvm_hpc.errors import CaseError

_NEARLY_VACUUM = 1e-3  # of a species' highest density
_FEWEST_ACROSS = 8  # points in a wavelength, at which the stencil's wavenumber is right to 0.02%


def default_streaming(case: Case) -> str:
    asks_for_positive = not case.leaves_out("scheme.positive") and case.scheme.positive
    if asks_for_positive or case.boundary:
        return "local"
    if _is_too_coarse_across_light(case):
        return "spectral"
    if case.laser or case.antenna:
        return "local"
    with np.errstate(all="ignore"), suppress(CaseError, ArithmeticError):  # the run reports those
        for name, species in case.species.items():
            # A source makes an edge only in a species that starts with nothing.
            densities = extreme_densities(case, name, with_source=not acts(species.f))
            if any(each.min() < _NEARLY_VACUUM * each.max() for each in densities):
                return "local"
    return "spectral"


def _is_too_coarse_across_light(case: Case) -> bool:
    """Whether oblique light has only the few points along y or z that a Fourier series needs.

    The fields of local streaming would send it the wrong way.
    """
    is_oblique = any(laser.angle for laser in case.laser.values()) or any(
        current.variables & {"y", "z"} for current in case.antenna.values()
    )
    return is_oblique and any(1 < points < _FEWEST_ACROSS for points in case.space.points[1:])


def default_positive(case: Case) -> bool:
    return case.scheme.streaming == "local"
