"""What becomes of a history's records when a resume changes its nodes, probes or bins."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.numerics.history_axes import COORDINATES, PROBE_POSITIONS, Coordinate, coordinates

_NEW = -1


class Carrying:
    """From an `earlier` history's coordinates to those of a case. What was switched off keeps its own."""

    def __init__(self, earlier: Mapping[str, Coordinate], case: Case) -> None:
        current = coordinates(case)
        self.coordinates = {
            name: one for name in COORDINATES if (one := current.get(name, earlier.get(name)))
        }
        self._picks: dict[str, np.ndarray] = {}  # by axis that has changed, each entry's earlier place
        self.loses_nothing = True
        for axis in (*SPACE_AXES, "probe", "bin"):
            if axis in earlier and axis in current:
                picks, before = _earlier_places(axis, earlier, current), np.arange(len(earlier[axis].values))
                if not np.array_equal(picks, before):
                    self._picks[axis] = picks
                    self.loses_nothing &= bool(np.isin(before, picks).all())
        # A field with gaps would be of no use.
        self.keeps_fields = not any(_NEW in self._picks.get(axis, ()) for axis in SPACE_AXES)
        self.loses_nothing &= self.keeps_fields

    def of(self, dataset: h5py.Dataset, axes: tuple[str, ...]) -> Any:
        """An earlier dataset, as it reads on the new coordinates."""
        if self._picks.keys().isdisjoint(axes):
            return dataset
        return _Picked(
            dataset,
            [self._picks.get(*along) for along in zip(axes, map(np.arange, dataset.shape), strict=True)],
        )


def _earlier_places(
    axis: str, earlier: Mapping[str, Coordinate], current: Mapping[str, Coordinate]
) -> np.ndarray:
    if axis == "bin":
        old, new = earlier["energy_edges"], current["energy_edges"]
        is_same = old.meaning == new.meaning and old.values.shape == new.values.shape
        bins = current[axis].values
        return bins if is_same and np.allclose(old.values, new.values, 1e-12, 0) else np.full_like(bins, _NEW)
    names = [name for name in PROBE_POSITIONS if name in current] if axis == "probe" else [axis]
    # As text, since another release or CPU may have rounded the last digit otherwise.
    before, after = (
        list(zip(*(map("{:.11e}".format, side[name].values) for name in names), strict=True))
        for side in (earlier, current)
    )
    places = {point: place for place, point in enumerate(before)}
    return (
        np.arange(len(after)) if after == before else np.array([places.get(point, _NEW) for point in after])
    )


class _Picked:
    """Takes whole numbers and slices as a dataset does. An entry that is new reads as NaN."""

    def __init__(self, dataset: h5py.Dataset, picks: list[Any]) -> None:
        self._dataset, self._picks, self.shape = dataset, picks, tuple(map(len, picks))

    def __getitem__(self, key: Any) -> np.ndarray:
        indices = (*np.index_exp[key], *[slice(None)] * len(self._picks))
        wanted = [picks[index] for picks, index in zip(self._picks, indices, strict=False)]
        present = [np.maximum(np.atleast_1d(picks), 0) for picks in wanted]
        values = self._dataset[tuple(slice(picks.min(), picks.max() + 1) for picks in present)]
        values = values[np.ix_(*(picks - picks.min() for picks in present))]
        for axis, picks in enumerate(wanted):
            values.swapaxes(0, axis)[np.atleast_1d(picks) == _NEW] = np.nan
        return values.reshape([len(picks) for picks in wanted if picks.ndim])
