"""The attributes that openPMD 1.1 asks for."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

import h5py
import numpy as np

from rvm_hpc.case.units import Reference
from rvm_hpc.storage.directory import Series
from rvm_hpc.storage.files import fixed_text
from rvm_hpc.version import __version__

_WITHOUT_UNITS = "Values are in the case's own units, so every factor to SI is given as 1."
_WITH_UNITS = "A mesh over both space and momentum has the factor to SI of each axis in axisUnitSI."


class Unit(NamedTuple):
    powers: tuple[int, ...]
    """Of length, mass, time and electric current."""
    in_code: str
    """In terms of the reference plasma, as `case.units` writes it."""


ELECTRIC_FIELD = Unit((1, 1, -3, -1), "m u wp/e")
MAGNETIC_FIELD = Unit((0, 1, -2, -1), "m wp/e")
VECTOR_POTENTIAL = Unit((1, 1, -2, -1), "m u/e")
NUMBER_DENSITY = Unit((-3, 0, 0, 0), "n")
CURRENT_DENSITY = Unit((-2, 0, 0, 1), "e n u")


def _to_si(unit: str, reference: Reference | None) -> float:
    return reference.in_si(unit)[0] if reference else 1.0


class Axis(NamedTuple):
    """Evenly spaced nodes, of which `first` is the position of the first."""

    label: str
    first: float
    spacing: float
    points: int


def start_iteration(
    file: h5py.File, series: Series, step: int, time: float, dt: float, reference: Reference | None
) -> h5py.Group:
    """Make `file` one iteration of a series, and return its group of meshes."""
    texts = {
        "openPMD": "1.1.0",
        "basePath": "/data/%T/",
        "meshesPath": "meshes/",
        "iterationEncoding": "fileBased",
        "iterationFormat": f"{series.stem}_%0{series.DIGITS}T",
        "software": "rvm-hpc",
        "softwareVersion": __version__,
        "date": datetime.now().astimezone().strftime("%Y-%m-%d %H:%M:%S %z"),
        "comment": _WITH_UNITS if reference else _WITHOUT_UNITS,
    }
    file.attrs.update({name: fixed_text(text) for name, text in texts.items()})
    file.attrs["openPMDextension"] = np.uint32(0)
    iteration = file.create_group(f"data/{step}")
    iteration.attrs.update(time=float(time), dt=float(dt), timeUnitSI=_to_si("1/wp", reference))
    return iteration.create_group("meshes")


def describe_mesh(mesh: h5py.HLObject, axes: Sequence[Axis], unit: Unit, reference: Reference | None) -> None:
    """Give a mesh its axes and units. A scalar is a dataset, and a vector a group of them."""
    axis_units = [_to_si("u" if axis.label.startswith("p") else "L", reference) for axis in axes]
    mesh.attrs.update(
        geometry=fixed_text("cartesian"),
        dataOrder=fixed_text("C"),
        axisLabels=np.array([fixed_text(axis.label) for axis in axes]),
        gridGlobalOffset=np.array([axis.first for axis in axes], float),
        gridSpacing=np.array([axis.spacing for axis in axes], float),
        gridUnitSI=axis_units[0],
        axisUnitSI=np.array(axis_units),
        timeOffset=0.0,
        unitDimension=np.array([*unit.powers, 0, 0, 0], float),  # no temperature, moles or candelas
    )
    for component in mesh.values() if isinstance(mesh, h5py.Group) else [mesh]:
        component.attrs.update(unitSI=_to_si(unit.in_code, reference), position=np.zeros(len(axes)))


def read_axes(mesh: h5py.HLObject, component: h5py.Dataset) -> dict[str, np.ndarray]:
    """The nodes along each axis of one component of a mesh, by the axis' label."""
    first, spacing = mesh.attrs["gridGlobalOffset"], mesh.attrs["gridSpacing"]
    return {
        label.decode(): first[axis] + spacing[axis] * np.arange(component.shape[axis])
        for axis, label in enumerate(mesh.attrs["axisLabels"])
    }


def record_names(names: Iterable[str]) -> dict[str, str]:
    """For each species, a distinct name that openPMD allows: only ASCII letters, digits and underscores."""
    result: dict[str, str] = {}
    for number, name in enumerate(names):
        unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        plain = re.sub(r"\W+", "_", unaccented).strip("_") or "species"
        while plain in result.values():
            plain = f"{plain}_{number}"
        result[name] = plain
    return result
