"""The initial fields, and the laws that they must obey."""

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.plasma.tangential_field import tangential_field, tangential_line
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, parities
from rvm_hpc.numerics.vectors import vector_at_points
from rvm_hpc.solver.basis.base import Basis
from rvm_hpc.solver.context import Context

_ROUNDING = 1e-10  # of a field's largest value: any smaller part of it is taken to be 0
_TOLERANCE = 1e-3  # on Gauss's law and on div B
_STRAY_MEAN = 1e-2  # of the largest E. A pulse has some such mean, which is dropped with the mean current


def background_charge(case: Case, basis: Basis, charge: np.ndarray) -> np.ndarray:
    """The modes of the fixed charge, given those of the species' initial charge."""
    if case.physics.background != "uniform":
        return -charge * (case.physics.background == "matched")
    if case.boundary is None:
        return -charge * basis.modes.is_mean
    # Between walls, a uniform charge and its opposite image make a square wave.
    ones = np.ones(len(basis.rows))
    uniform = basis.to_modes(ones[:, None], parities(case, "rho"))[:, 0]
    weights = basis.weights_of_charge(ones)
    total, of_uniform = (basis.total(float((weights @ modes).real)) for modes in (charge, uniform))
    return -total / of_uniform * uniform


def initial_fields(context: Context, basis: Basis, net_charge: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The amplitudes of `stored.Fields`, and the guide field, given the modes of all charge."""
    physics = context.case.physics
    electric, magnetic = _Parts(context, basis, "E"), _Parts(context, basis, "B")
    fields = np.zeros((len(basis.modes), 3, 2), complex)
    fields[:, 0, ELECTRIC] = -1j * net_charge * basis.modes.inverse_wavenumber
    _check_gauss(electric, fields[:, :, ELECTRIC])
    _check_divergence(magnetic, basis)
    if context.case.boundary and (size := electric.size(electric.mean)):
        raise CaseError(
            f"{electric.keys}: E has a uniform part of size {size:.3g}, but between walls the circuit sets "
            "the mean of Ex. Give boundary.voltage, or put the field under [external]."
        )
    if physics.mean_current == "remove":
        if (size := electric.size(electric.mean)) > _STRAY_MEAN * electric.largest:
            raise CaseError(
                f"{electric.keys}: E has a uniform part of size {size:.3g}, but "
                'physics.mean_current = "remove" holds the mean of E at zero. Give it under [external], or '
                'set physics.mean_current = "steady".'
            )
        electric.mean[:] = 0
    if np.isinf(physics.c):
        for parts, what in ((electric, "a varying transverse E"), (magnetic, "a varying B")):
            if size := parts.size(parts.across):
                raise CaseError(
                    f"{parts.keys}: {what} (of size {size:.3g}) cannot exist at "
                    "physics.c = inf, which leaves only Gauss's law. Put it in [external], or lower c."
                )
    else:  # H = i k̂ × cB
        across = magnetic.transverse()
        fields[:, 1, MAGNETIC] = -1j * physics.c * across[:, 2]
        fields[:, 2, MAGNETIC] = 1j * physics.c * across[:, 1]
    fields[:, :, ELECTRIC] += electric.mean + electric.transverse()
    return fields, magnetic.uniform + [basis.total(share) for share in magnetic.mean.real.sum(axis=0)]


class _Parts:
    """A given field's mean, longitudinal and transverse parts, as (modes, direction), without rounding.

    The directions are those of the true k, since that is what the formulas were written for.
    """

    def __init__(self, context: Context, basis: Basis, letter: str) -> None:
        self._modes = basis.modes.exact()
        self._basis, formulas = basis, context.case.fields
        self.keys = ", ".join(formula.key for name, formula in formulas.items() if name[0] == letter)
        with context.world.together():
            values = vector_at_points(formulas, letter, context.mesh.coordinates(basis.rows))
        self.largest = largest = basis.largest(np.abs(values).max(initial=0.0))
        self.uniform = np.zeros(3)  # a uniform Bx is no sine series, so it is taken out first
        if context.mesh.has_walls:
            if letter == "B":
                self.uniform[0] = values[0].sum() / context.mesh.size
                context.world.sum_in_place(self.uniform)
                values -= self.uniform[:, None]
                at_ends = np.tile(self.uniform, (2, 1))
            else:  # and nor is the line between the ends' tangential E
                at_ends, x = tangential_field(context.case), context.mesh.coordinates(basis.rows)["x"]
                is_given = np.array([name in formulas for name in ELECTRIC_FIELD])
                values -= tangential_line(context.case, x) * is_given[:, None]
            _check_conductors(context, basis, letter, at_ends, values)
        given = self._modes.to_frames(
            basis.to_modes(values.T, parities(context.case, *(letter + axis for axis in "xyz")))
        )
        given[np.abs(given) < 1e-15 * largest] = 0  # c would magnify it
        is_mean = basis.modes.is_mean[:, None]
        self.mean = given * is_mean
        self.along, self.across = given * ~is_mean * (1, 0, 0), given * ~is_mean * (0, 1, 1)
        for part in (self.mean, self.along, self.across):
            if self.size(part) < _ROUNDING * largest:
                part[:] = 0

    def transverse(self) -> np.ndarray:
        """`across`, projected across the k of the basis."""
        modes = self._basis.modes
        if modes is self._modes:
            return self.across
        return modes.to_frames(self._modes.from_frames(self.across)) * (0, 1, 1)

    def size(self, part: np.ndarray) -> float:
        """The largest value of any component."""
        basis = self._basis
        if not basis.total(float(part.any())):
            return 0.0
        return basis.largest(np.abs(basis.to_points(self._modes.from_frames(part))).max(initial=0.0))


def _check_conductors(
    context: Context, basis: Basis, letter: str, at_ends: np.ndarray, values: np.ndarray
) -> None:
    """The components that are odd about a wall must have the values `at_ends` (2, axes) on it."""
    mesh, where = context.mesh, context.mesh.coordinates(basis.rows)
    for name, ends, inside in zip((letter + axis for axis in "xyz"), at_ends.T, values, strict=True):
        if name not in context.case.fields or parities(context.case, name) != (-1,):
            continue
        formula = context.case.fields[name]
        with context.world.together():
            walls = [formula(**where | {"x": 0 * where["x"] + x}) for x in (0, mesh.length[0])]
        size = basis.largest(
            max(np.abs(wall - end).max(initial=0.0) for wall, end in zip(walls, ends, strict=True))
        )
        largest = basis.largest(np.abs(inside).max(initial=0.0))
        if letter == "E" and ends.any():
            if size > _TOLERANCE * max(largest, *np.abs(ends)):
                raise CaseError(
                    f"{formula.key}: it must be {ends[0]:.4g} at the left end and {ends[1]:.4g} at the "
                    f"right, but misses by {size:.3g}. Make it reach those values, or change boundary.{name}."
                )
        elif size > _TOLERANCE * largest + _ROUNDING * abs(ends[0]):
            what = "a tangential E" if letter == "E" else "a normal B, beside the guide field,"
            raise CaseError(
                f"{formula.key}: {what} must vanish on a conducting wall, but it is {size:.3g} there. "
                "Make it fall to zero at both ends of x, or put it under [external]."
            )


def _check_gauss(electric: _Parts, from_gauss: np.ndarray) -> None:
    if not (given := electric.size(electric.along)):
        return
    needed, mismatch = electric.size(from_gauss), electric.size(electric.along - from_gauss)
    if mismatch > _TOLERANCE * max(given, needed):
        raise CaseError(
            f"{electric.keys}: the longitudinal part of E breaks Gauss's law by {mismatch:.3g}. It reaches "
            f"{given:.3g}, and the field of the initial charge reaches {needed:.3g}. Leave it out, since it "
            "follows from f, or check its sign against the species' charge."
        )


def _check_divergence(magnetic: _Parts, basis: Basis) -> None:
    def norm(part: np.ndarray) -> float:
        gradient = basis.modes.wavenumber[:, None] * part
        return basis.integrate_product(gradient, gradient) ** 0.5

    divergence, scale = norm(magnetic.along), norm(magnetic.along + magnetic.across)
    if divergence > _TOLERANCE * scale:
        raise CaseError(
            f"{magnetic.keys}: B breaks div B = 0: its divergence is {divergence / scale:.3g} of |k||B|, "
            f"and at most {_TOLERANCE:g} is projected out. Write B as the curl of a periodic potential."
        )
