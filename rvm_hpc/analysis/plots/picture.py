"""A picture of f, and how to compare pictures from a run whose momentum grid has changed."""

from dataclasses import dataclass

import numpy as np

from rvm_hpc.numerics.momentum_map import between_cells
from rvm_hpc.numerics.regridding import along

_MOST_NODES = 1024  # along an axis that several grids share
_NEARLY_UNIFORM = 0.25  # the integral of |f − its mean| over momentum, as a share of the mean density


@dataclass(frozen=True)
class Picture:
    """f integrated down to one or two axes."""

    axes: dict[str, np.ndarray]
    values: np.ndarray

    @property
    def space(self) -> tuple[int, ...]:
        """The places of its axes of space."""
        return tuple(place for place, label in enumerate(self.axes) if not label.startswith("p"))

    def less_its_mean(self) -> np.ndarray:
        return self.values - self.values.mean(axis=self.space, keepdims=True)

    def is_nearly_uniform(self) -> bool:
        """Whether f is near its mean over space at every point.

        Otherwise that mean is the background of no point, and taking it away draws a beam that is not there.
        """
        momentum = tuple(set(range(self.values.ndim)) - set(self.space))
        particles = np.abs(self.values).sum(axis=momentum).mean()
        return bool(np.abs(self.less_its_mean()).sum(axis=momentum).max() <= _NEARLY_UNIFORM * particles)

    def on(self, axes: dict[str, np.ndarray]) -> "Picture":
        values = self.values
        for place, (own, nodes) in enumerate(zip(self.axes.values(), axes.values(), strict=True)):
            if not np.array_equal(own, nodes):
                values = along(place, between_cells(_cells(own), _cells(nodes)), values)
        return Picture(axes, values)


def _cells(nodes: np.ndarray) -> tuple[float, float, int]:
    half = (nodes[1] - nodes[0]) / 2
    return nodes[0] - half, nodes[-1] + half, len(nodes)


def on_common_axes(pictures: list[Picture]) -> list[Picture]:
    """On nodes that span all their boxes, and are as fine as the finest."""
    axes = {label: _spanning([one.axes[label] for one in pictures]) for label in pictures[0].axes}
    return [one.on(axes) for one in pictures]


def _spanning(axes: list[np.ndarray]) -> np.ndarray:
    if all(np.array_equal(nodes, axes[0]) for nodes in axes):
        return axes[0]
    first, last = min(nodes[0] for nodes in axes), max(nodes[-1] for nodes in axes)
    finest = min(nodes[1] - nodes[0] for nodes in axes)
    return np.linspace(first, last, min(round((last - first) / finest) + 1, _MOST_NODES))
