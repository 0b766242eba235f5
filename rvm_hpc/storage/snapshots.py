"""Reading snapshots."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rvm_hpc.numerics.mesh import MomentumBox
from rvm_hpc.storage import files, migrations, openpmd
from rvm_hpc.storage.checksums import checksums
from rvm_hpc.storage.directory import RunDirectory
from rvm_hpc.storage.reading import DamagedError, open_to_read, patient


@dataclass(frozen=True)
class Component:
    """One array of a snapshot: a scalar mesh of openPMD, or one component of a vector."""

    axes: dict[str, np.ndarray]
    """The nodes along each axis of `values`, in order."""
    species: str | None
    """The name that the case gives the species, or None for E and B."""
    path: Path
    dataset: str
    """Where the array is within the file at `path`."""
    region: str = ""
    """For a view of f in a part of the box, that part in words."""
    is_canonical: bool = False
    """Whether this is an f whose py and pz are canonical: the true ones plus q/m times `Ay` and `Az`."""
    interval: tuple[float, ...] = ()
    """For a correlation, the first and the last time that it is the mean over."""

    @cached_property
    @patient
    def values(self) -> np.ndarray:
        """Read on first use, since f may be large. Raises `DamagedError` if it fails its checksum."""
        with open_to_read(self.path) as file:
            dataset = file[self.dataset]
            values = dataset[...]
            written = migrations.snapshot_checksum(file, dataset)
            if written is not None and checksums(values.reshape(1, -1), 0)[0] != written:
                raise DamagedError(f"{self.path} is damaged: {self.dataset} fails its checksum.")
            return values


@dataclass(frozen=True)
class Snapshot:
    time: float
    step: int
    meshes: dict[str, Component]
    """By names like `Bz`, `ions_density`, `ions_Jx`, and `ions_f` or, for a view, `ions_f_x_px`."""
    settings: dict[str, Any]
    """The value of each dotted key of the case. Empty for a snapshot of release 1.0.0."""
    guide_field: np.ndarray | None
    """The uniform (Bx, By, Bz) that B includes. None for a snapshot of release 2.0.0 or before."""
    dt: float
    """The length of the step that follows."""
    grids: dict[str, MomentumBox]
    """Each species' p_min, p_max and points at this time. Empty for a snapshot of release 2.0.0 or before."""


def list_snapshots(directory: str | Path) -> list[Path]:
    """The finished snapshots of the run in `directory`, in order of time."""
    return list(RunDirectory(Path(directory)).snapshots.by_step().values())


@patient
def read_snapshot(path: str | Path) -> Snapshot:
    """Read what a snapshot holds. The arrays themselves are read on first use."""
    path = Path(path)
    with open_to_read(path) as file:
        ((step, iteration),) = file["data"].items()
        meshes = {}
        for name, mesh in iteration["meshes"].items():
            species = files.as_text(mesh.attrs["species"]) if "species" in mesh.attrs else None
            region = files.as_text(mesh.attrs.get("region", ""))
            components = dict(mesh) if isinstance(mesh, h5py.Group) else {"": mesh}  # a vector, or a scalar
            for axis, array in components.items():
                meshes[name + axis] = Component(
                    axes=openpmd.read_axes(mesh, array),
                    species=species,
                    path=path,
                    dataset=array.name,
                    region=region,
                    is_canonical="transverseMomentum" in mesh.attrs,
                    interval=tuple(map(float, mesh.attrs.get("interval", ()))),
                )
        return Snapshot(
            time=float(iteration.attrs["time"]),
            step=int(step),
            meshes=meshes,
            settings=json.loads(file.attrs.get("settings", "{}")),
            guide_field=file.attrs.get("guide_field"),
            dt=float(iteration.attrs["dt"]),
            grids={
                name: MomentumBox(**{key: tuple(values) for key, values in box.items()})
                for name, box in json.loads(file.attrs.get("momentum_grids", "{}")).items()
            },
        )
