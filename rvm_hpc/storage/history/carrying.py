"""What becomes of a history's records when a resume changes its nodes, planes, probes or bins."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.numerics.history_axes import COORDINATES, PROBE_POSITIONS, Coordinate, coordinates

_NEW = -1  # in place of the earlier index of a node, a probe or a bin that had none
_EDGES = {"bin": "energy_edges", "wall_bin": "wall_energy_edges", "wall_angle": "wall_angle"}


class Carrying:
    """Carries datasets from the coordinates of an `earlier` history over to those of a case."""

    coordinates: dict[str, Coordinate]
    """Those of the new history: the case's, and the earlier ones of any output that it has switched off."""
    keeps_fields: bool
    """False if the case records fields at new nodes. Earlier fields would have gaps there, and be useless."""
    loses_nothing: bool
    """Whether every earlier value has a place in the new history."""

    def __init__(self, earlier: Mapping[str, Coordinate], case: Case) -> None:
        current = coordinates(case)
        either = {**earlier, **current}
        self.coordinates = {name: either[name] for name in COORDINATES if name in either}
        self._earlier_indices: dict[str, np.ndarray] = {}  # only for the axes that have changed
        drops_some = False
        for axis in (*SPACE_AXES, "plane", "probe", "bin", "wall_bin", "wall_angle", "measure"):
            if axis in earlier and axis in current:
                indices = _earlier_indices(axis, earlier, current)
                all_earlier = np.arange(len(earlier[axis].values))
                if not np.array_equal(indices, all_earlier):
                    self._earlier_indices[axis] = indices
                    drops_some |= not np.isin(all_earlier, indices).all()
        self.keeps_fields = not any(_NEW in self._earlier_indices.get(axis, ()) for axis in SPACE_AXES)
        self.loses_nothing = self.keeps_fields and not drops_some

    def of(self, dataset: h5py.Dataset, axes: tuple[str, ...]) -> Any:
        """An earlier dataset with these axes, as it reads on the new coordinates."""
        if self._earlier_indices.keys().isdisjoint(axes):
            return dataset
        lengths = dict(zip(axes, dataset.shape, strict=True))
        return _Reindexed(
            dataset, [self._earlier_indices.get(axis, np.arange(lengths[axis])) for axis in axes]
        )


def _earlier_indices(
    axis: str, earlier: Mapping[str, Coordinate], current: Mapping[str, Coordinate]
) -> np.ndarray:
    """For each current node, plane, probe or bin along an axis, its index in the earlier history."""
    if axis == "measure":  # new ones stand last
        numbers = np.arange(len(current[axis].values))
        return np.where(numbers < len(earlier[axis].values), numbers, _NEW)
    if axis in _EDGES:
        bins, edges = np.arange(len(current[axis].values)), _EDGES[axis]
        return bins if _are_same_bins(earlier[edges], current[edges]) else np.full_like(bins, _NEW)
    names = [name for name in PROBE_POSITIONS if name in current] if axis == "probe" else [axis]
    before, after = _positions(earlier, names), _positions(current, names)
    if after == before:  # even if two probes share a node
        return np.arange(len(after))
    index_of = {position: index for index, position in enumerate(before)}
    return np.array([index_of.get(position, _NEW) for position in after])


def _are_same_bins(old: Coordinate, new: Coordinate) -> bool:
    """The meaning of the edges names the region of space in which the particles are counted."""
    is_alike = old.meaning == new.meaning and old.values.shape == new.values.shape
    return is_alike and np.allclose(old.values, new.values, rtol=1e-12, atol=0)


def _positions(along: Mapping[str, Coordinate], names: list[str]) -> list[tuple[str, ...]]:
    """Each point's coordinates to 12 digits, since another release or CPU may round the last otherwise."""
    points = zip(*(along[name].values for name in names), strict=True)
    return [tuple(f"{value:.11e}" for value in point) for point in points]


class _Reindexed:
    """Reads as a dataset whose index i along an axis is `indices[axis][i]` of `dataset`, or NaN if new.

    It takes only whole numbers and slices.
    """

    def __init__(self, dataset: h5py.Dataset, indices: list[Any]) -> None:
        self._dataset, self._indices = dataset, indices
        self.shape = tuple(len(along) for along in indices)

    def __getitem__(self, key: Any) -> np.ndarray:
        key = np.index_exp[key]
        key += (slice(None),) * (len(self.shape) - len(key))
        wanted = [along[choice] for along, choice in zip(self._indices, key, strict=True)]
        shape = [len(along) for along in wanted if along.ndim]  # a whole number takes its axis away
        wanted = [np.atleast_1d(along) for along in wanted]

        # HDF5 is quick only at boxes, so read the box around what is wanted, and pick from that.
        readable = [np.where(along == _NEW, 0, along) for along in wanted]
        box = self._dataset[tuple(slice(along.min(), along.max() + 1) for along in readable)]
        values = box[np.ix_(*(along - along.min() for along in readable))]
        for axis, along in enumerate(wanted):
            values.swapaxes(0, axis)[along == _NEW] = np.nan
        return values.reshape(shape)
