"""The light that passes each plane of the detector, each way along x, at every step."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.numerics.lasers import beams
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.solver.diagnostics.fields import electric_and_magnetic
from rvm_hpc.solver.diagnostics.quantity import Quantity
from rvm_hpc.solver.diagnostics.whole_step import WholeStep

_AXES = ("plane_time", "plane")
_WAYS = {"forward": "+x", "backward": "-x"}


class _Planes:
    """Parts the two ways exactly for light in vacuum that meets the planes as the first laser does."""

    def __init__(self, case: Case, mesh: Mesh, rows: range | np.ndarray) -> None:
        self._c, where = case.physics.c, mesh.coordinates(rows)
        self._on_plane = [np.flatnonzero(where["x"] == x) for x in mesh.planes]
        self._cosine, self._axes, k = 1.0, np.eye(3)[1:], np.zeros(3)
        for beam in beams(case)[:1]:
            self._cosine, self._axes, k = beam.cosine, np.array([beam.sideways, beam.normal]), beam.k
        phase = sum((k[axis] * where[name] for axis, name in enumerate(where) if axis), 0 * where["x"])
        self._specular = np.cos(phase) * (2 if self._cosine < 1 else 1) * mesh.shape[0] / mesh.size
        self._area = mesh.volume / mesh.size / mesh.spacing[0]

    def measure(self, now: WholeStep) -> np.ndarray:
        """(way, plane, the power and the two components of E)."""
        fields, found = now.once(electric_and_magnetic), np.zeros((2, len(self._on_plane), 3))
        for plane, rows in enumerate(self._on_plane):
            electric = self._axes @ fields[:3, rows] / [[self._cosine], [1]]
            magnetic = self._axes @ (fields[3:, rows] - now.fields.guide_field[:, None]) * self._c
            crossed = np.array([magnetic[1], -magnetic[0] / self._cosine])
            for way, wave in enumerate(((electric + crossed) / 2, (electric - crossed) / 2)):
                power = self._c * self._cosine * self._area * np.sum(wave**2)
                found[way, plane] = power, *(wave @ self._specular[rows])
        return now.add_up(found)


def quantities(case: Case) -> Iterator[Quantity]:
    if case.detector is None:
        return

    def planes(now: WholeStep) -> _Planes:
        return _Planes(case, now.mesh, now.basis.rows)

    def measure(now: WholeStep) -> np.ndarray:
        return now.kept(planes).measure(now)

    def part(now: WholeStep, way: int, which: int) -> np.ndarray:
        return now.once(measure)[way, :, which].copy()

    for index, (way, towards) in enumerate(_WAYS.items()):
        unit, meaning = (
            f"m u^2 n L^{case.space.dims} wp",
            f"power of the light that travels towards {towards}",
        )
        yield Quantity(f"{way}_power", unit, meaning, _AXES, partial(part, way=index, which=0))
        for which, axis in enumerate("yz"[: case.momentum_dims - 1], 1):
            meaning = f"E of the {axis}-polarised plane wave that travels towards {towards}"
            yield Quantity(
                f"{way}_E{axis}", "m u wp/e", meaning, _AXES, partial(part, way=index, which=which)
            )
