"""A table as a function: a cubic spline, whose slopes are held back wherever it would overshoot."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

import numpy as np

from rvm_hpc.case.tabulated.samples import Samples

# How far beyond its ends an axis still counts, over its span. This allows for a file of only six digits.
_MARGIN = 1e-5


@dataclass(frozen=True, eq=False)
class Interpolant:
    """A table as a function of one array for each axis, all in the units of the code.

    `scales` are the factors to those units, for each axis and then for the values. With `outside` =
    "refuse", a point beyond the table gives NaN, so that `where` can still discard it.
    """

    name: str
    samples: Samples
    scales: tuple[float, ...]
    outside: str

    @cached_property
    def axes(self) -> list[np.ndarray]:
        return [nodes * scale for nodes, scale in zip(self.samples.axes, self.scales, strict=False)]

    @cached_property
    def _derivatives(self) -> dict[tuple[int, ...], np.ndarray]:
        """The values and mixed derivatives at the nodes. A key holds the order, 0 or 1, along each axis."""
        found: dict[tuple[int, ...], np.ndarray] = {(): self.samples.values * self.scales[-1]}
        for axis, nodes in enumerate(self.axes):
            found = {
                (*orders, order): _slopes(nodes, values, axis) if order else values
                for orders, values in found.items()
                for order in (0, 1)
            }
        return found

    @cached_property
    def _floor(self) -> float:
        """The least value that it may give. A table with no negative value gives none."""
        return 0.0 if self.samples.values.min() >= 0 else -np.inf

    def __call__(self, *point: Any) -> np.ndarray:
        terms = [_hermite_terms(nodes, np.real(x)) for nodes, x in zip(self.axes, point, strict=True)]
        total = np.zeros(())
        for corner in product(*terms):
            orders, indices, weights = zip(*corner, strict=True)
            total = total + self._derivatives[orders][indices] * prod(weights)
        total = np.maximum(total, self._floor)
        if self.outside != "nearest":
            for nodes, x in zip(self.axes, point, strict=True):
                total = np.where(_is_outside(nodes, x), 0.0 if self.outside == "zero" else np.nan, total)
        return total

    def argument_of_each_axis(self, variables: list[frozenset[str]]) -> list[int]:
        """For each axis, the index of its argument in a call whose arguments depend on these `variables`.

        Maps are often stored with y first, so axes in such an order are matched by name. Raises ValueError
        where names and positions disagree in any other way.
        """
        names, by_position = self.samples.axis_names, list(range(len(variables)))
        by_name = {}  # the axis of each argument that depends on the name of exactly one
        for index, depends_on in enumerate(variables):
            if len(shared := depends_on.intersection(names)) == 1:
                by_name[index] = names.index(min(shared))
        agrees = all(index == axis for index, axis in by_name.items())
        if agrees and (by_name or not self.samples.has_unusual_order):
            return by_position
        constants = [index for index in by_position if not variables[index]]
        free_axes = [axis for axis in by_position if axis not in by_name.values()]
        if len(constants) == len(free_axes) == 1:
            by_name[constants[0]] = free_axes[0]
        if self.samples.has_unusual_order and sorted(by_name.values()) == by_position:
            return sorted(by_name, key=by_name.__getitem__)
        raise ValueError(
            f"the file of {self.name} has the axes ({', '.join(names)}), and it is not clear which argument "
            f"belongs to which. List them in the order of the arguments, in tables.{self.name}.coordinates."
        )

    def why_outside(self, *point: Any) -> str | None:
        """The message that refuses one point, or None if the table has a value there."""
        for number, (nodes, x) in enumerate(zip(self.axes, point, strict=True), 1):
            if self.outside == "refuse" and _is_outside(nodes, x):
                what = f"argument {number} of {self.name}" if len(point) > 1 else self.name
                low, high = nodes[0], nodes[-1]
                text = f"{what} is asked for at {x:g}, and runs from {low:g} to {high:g}"
                if (scale := self.scales[number - 1]) != 1:
                    text += f" (in its file, at {x / scale:g}, from {low / scale:g} to {high / scale:g})"
                return f'{text}. Extend the table, or set tables.{self.name}.outside to "zero" or "nearest".'
        return None


def _is_outside(nodes: np.ndarray, x: Any) -> Any:
    margin = _MARGIN * (nodes[-1] - nodes[0])
    return (np.real(x) < nodes[0] - margin) | (np.real(x) > nodes[-1] + margin)


def _hermite_terms(nodes: np.ndarray, x: Any) -> list[tuple[int, Any, Any]]:
    """The four terms of a Hermite cubic at x: the order of its derivative, its node and its weight."""
    left = np.clip(np.searchsorted(nodes, x) - 1, 0, len(nodes) - 2)
    width = nodes[left + 1] - nodes[left]
    s = np.clip((x - nodes[left]) / width, 0, 1)
    rise = s * s * (3 - 2 * s)
    return [
        (0, left, 1 - rise),
        (0, left + 1, rise),
        (1, left, width * s * (1 - s) ** 2),
        (1, left + 1, width * s * s * (s - 1)),
    ]


def _slopes(nodes: np.ndarray, values: np.ndarray, axis: int) -> np.ndarray:
    """The slopes of a cubic spline along one axis, limited to Hyman's bounds for a monotone cubic.

    Those bounds would flatten a smooth peak. So they are widened where the curvature keeps its sign, and
    its size within a factor of two, over three nodes.
    """
    from scipy.interpolate import CubicSpline

    values, widths = np.moveaxis(values, axis, -1), np.diff(nodes)
    other_axes = [(0, 0)] * (values.ndim - 1)  # which are not padded
    secants = np.diff(values) / widths
    padded_secants = np.pad(secants, [*other_axes, (1, 1)], "edge")
    monotone_bound = 3 * _minmod(padded_secants[..., :-1], padded_secants[..., 1:])

    curvature = np.pad(2 * np.diff(secants) / (widths[:-1] + widths[1:]), [*other_axes, (2, 2)])
    before, here, after = curvature[..., :-2], curvature[..., 1:-1], curvature[..., 2:]
    least_curvature = np.abs(_minmod(before, _minmod(here, after)))
    is_smooth = np.abs([before, here, after]).max(axis=0) <= 2 * least_curvature
    # Within half a cell of a parabola's peak, the slope is at most a third of this.
    peak_bound = 1.5 * least_curvature * np.gradient(nodes) * is_smooth

    slopes = CubicSpline(nodes, values, axis=-1)(nodes, 1)
    low, high = np.minimum(monotone_bound, -peak_bound), np.maximum(monotone_bound, peak_bound)
    return np.moveaxis(np.clip(slopes, low, high), -1, axis)


def _minmod(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The smaller in size, or 0 where their signs differ."""
    return (np.sign(a) + np.sign(b)) / 2 * np.minimum(np.abs(a), np.abs(b))
