"""The light that passes each plane of the detector, each way along x, at every step."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.numerics.lasers import Beam
from rvm_hpc.numerics.mesh import Mesh, Rows
from rvm_hpc.numerics.parity import MAGNETIC_FIELD, parities
from rvm_hpc.numerics.refraction import plasma_frequency_squared, refraction
from rvm_hpc.solver.diagnostics.fields import electric_and_magnetic
from rvm_hpc.solver.diagnostics.quantity import Quantity
from rvm_hpc.solver.diagnostics.whole_step import WholeStep
from rvm_hpc.solver.fields.terms.absorber import static_field_among

_AXES = ("plane_time", "plane")
_WAYS = {"forward": "+x", "backward": "-x"}


class _Plane:
    """This rank's points of the plane at `x`, where the light is parted into its two directions.

    A wave that travels towards +x has cB = index × (direction × E), and one towards −x has the opposite
    sign along the plane. The parting is exact for light with the frequency and the angle of `beam`, in the
    initial plasma. With no beam it is exact for normal incidence in vacuum.
    """

    def __init__(self, case: Case, mesh: Mesh, rows: Rows, x: float, beam: Beam | None) -> None:
        where = mesh.coordinates(rows)
        self._points = np.flatnonzero(where["x"] == x)
        where = {axis: values[self._points] for axis, values in where.items()}
        density, angle, k = np.zeros(len(self._points)), 0.0, np.zeros(3)
        self._axes = np.eye(3)[1:]  # along the plane: in the plane of incidence, and normal to that
        if beam:
            density = plasma_frequency_squared(case, where) / beam.frequency**2
            angle, k = beam.laser.angle, beam.k
            self._axes = np.array([beam.sideways, beam.normal])
        index, self._cosine = refraction(density, angle)
        self._phase_speed = case.physics.c / index
        points_in_plane = mesh.size // mesh.shape[0]
        area_of_point = mesh.volume / mesh.length[0] / points_in_plane
        self._power_of_unit_field = case.physics.c * index * self._cosine * area_of_point
        # These weights pick out the plane wave that has the beam's k along the plane, as it is at y = z = 0.
        phase = k[1:] @ [where.get(axis, np.zeros(len(self._points))) for axis in "yz"]
        self._plane_wave = np.cos(phase) * (2 if angle else 1) / points_in_plane

    def measure(self, electric: np.ndarray, magnetic: np.ndarray) -> np.ndarray:
        """For each way, the power and the plane wave's p- and s-polarised E. The fields are (axis, rows)."""
        e_sideways, e_normal = self._axes @ electric[:, self._points]
        b_sideways, b_normal = self._axes @ magnetic[:, self._points]
        both_ways = np.array([e_sideways / self._cosine, e_normal])
        forward_less_backward = self._phase_speed * np.array([b_normal, -b_sideways / self._cosine])
        waves = np.array([both_ways + forward_less_backward, both_ways - forward_less_backward]) / 2
        power = np.sum(waves**2, axis=1) @ self._power_of_unit_field
        return np.column_stack([power, waves @ self._plane_wave])


def _static_magnetic_field(now: WholeStep) -> np.ndarray:
    """The B that is not light, as (axis, rows): the guide field, and what the absorber spares."""
    guide_field = now.fields.guide_field[:, None]
    if (static := static_field_among(now.field_terms)) is None:
        return guide_field
    return guide_field + now.basis.to_points(static.magnetic(), parities(now.case, *MAGNETIC_FIELD)).T


def quantities(case: Case) -> Iterator[Quantity]:
    if case.detector is None:
        return

    def planes(now: WholeStep) -> list[_Plane]:
        first_beam = Beam(case, next(iter(case.laser))) if case.laser else None
        return [_Plane(case, now.mesh, now.basis.rows, x, first_beam) for x in now.mesh.planes]

    def measure(now: WholeStep) -> np.ndarray:
        """As (plane, way, the power and then the two polarisations)."""
        fields = now.once(electric_and_magnetic)
        electric, magnetic = fields[:3], fields[3:] - _static_magnetic_field(now)
        return now.add_up(np.array([plane.measure(electric, magnetic) for plane in now.kept(planes)]))

    def part(now: WholeStep, way: int, which: int) -> np.ndarray:
        return now.once(measure)[:, way, which].copy()

    for index, (way, towards) in enumerate(_WAYS.items()):
        unit = f"m u^2 n L^{case.space.dims} wp"
        meaning = f"power of the light that travels towards {towards}"
        yield Quantity(f"{way}_power", unit, meaning, _AXES, partial(part, way=index, which=0))
        for which, axis in enumerate("yz"[: case.momentum_dims - 1], 1):
            meaning = f"E of the {axis}-polarised plane wave that travels towards {towards}"
            yield Quantity(
                f"{way}_E{axis}", "m u wp/e", meaning, _AXES, partial(part, way=index, which=which)
            )
