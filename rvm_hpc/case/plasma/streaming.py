"""The defaults of `scheme.streaming` and `scheme.positive`.

Wherever a plasma has an edge, or light drives it hard, f rings. Only local streaming can keep it positive.
"""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from rvm_hpc.case.automatic.supplies import find_supply
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.model import Case
from rvm_hpc.case.plasma.extremes import extreme_densities
from rvm_hpc.case.plasma.population import population
from rvm_hpc.case.plasma.sampling import SAMPLES, faults_left_to_the_run, scattered_nodes

_NEARLY_VACUUM = 1e-3  # of a species' highest density
_STRONG = 0.1  # of the peak of f, in a wave of it
_FEWEST_ACROSS = 8  # points along y or z. On 8 to a wavelength, the stencil's wavenumber is right to 0.02%
# The limiter was seen to be stable up to either of these, and unstable at 50 and 16.
_WIDEST_CELL = 10  # Debye lengths
_MOST_SHEAR = 8  # thermal speeds, between the fastest and the slowest flow
_MOST_MOMENTA = 2**14


def default_streaming(case: Case) -> str:
    asks_for_positive = not case.leaves_out("scheme.positive") and case.scheme.positive
    if asks_for_positive or case.boundary or case.scheme.is_canonical:
        return "local"
    return "local" if _has_edges_on_grid(case) and not _is_too_coarse_across_light(case) else "spectral"


def default_positive(case: Case) -> bool:
    return case.scheme.streaming == "local" and (
        _has_edges_on_grid(case) or not _shears_finer_than_cells(case)
    )


def has_edges(case: Case, densities: Iterable[np.ndarray]) -> bool:
    """Whether f will ring unless it is kept positive, given samples of each species' density."""
    if case.boundary or case.laser or case.antenna or _may_form_shocks(case):
        return True
    return any(each.min() < _NEARLY_VACUUM * each.max() for each in densities)


def _may_form_shocks(case: Case) -> bool:
    """Whether strong sound will steepen to the scale of an automatic grid, which has no Debye length in it.

    A Fourier series of such a front blows up. In a B, a strong profile is more often an equilibrium.
    """
    is_asked_for = case.scheme.method == "semi-implicit" and not case.leaves_out("scheme.method")
    has_field = any(name[0] == "B" for name in (*case.fields, *case.external))
    if not is_asked_for or "space.points" not in case.automatic or has_field or len(case.species) == 1:
        return False
    found = filter(None, (find_supply(case, one.f) for one in case.species.values()))
    return any(wave.amplitude > _STRONG * wave.peak for one in found for wave in one.spectra.values())


def _has_edges_on_grid(case: Case) -> bool:
    # A source makes an edge only in a species that starts with nothing.
    densities = (extreme_densities(case, name, not acts(one.f)) for name, one in case.species.items())
    with faults_left_to_the_run():
        return has_edges(case, chain.from_iterable(densities))
    return False


def _is_too_coarse_across_light(case: Case) -> bool:
    """Whether oblique light has only the few points along y or z that a Fourier series needs.

    The fields of local streaming would send it the wrong way.
    """
    is_oblique = any(laser.angle for laser in case.laser.values()) or any(
        current.variables & {"y", "z"} for current in case.antenna.values()
    )
    return is_oblique and any(1 < points < _FEWEST_ACROSS for points in case.space.points[1:])


def _shears_finer_than_cells(case: Case) -> bool:
    """Whether a cold flow varies enough to make f narrower than cells that are many Debye lengths wide.

    Such cells are stable only if all momenta are damped alike, and a limiter treats each in its own way.
    """
    cell = max(length / points for length, points in zip(case.space.length, case.space.points, strict=True))
    nodes = {axis: places[:, 0] for axis, places in scattered_nodes(case, SAMPLES).items()}
    with faults_left_to_the_run():
        for name, species in case.species.items():
            if species.charge and species.f.variables & {"x", "y", "z"}:
                one = population(case, name, species, nodes, _MOST_MOMENTA)
                if len(one.present) and cell > _WIDEST_CELL * one.debye_lengths.min():
                    flows = one.flux[:, one.present] / one.density[one.present]
                    if np.any(np.ptp(flows, axis=1) > _MOST_SHEAR * one.thermal_speed):
                        return True
    return False
