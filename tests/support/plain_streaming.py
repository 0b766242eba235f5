"""Local streaming written plainly from its definition, a column at a time."""

from math import comb, floor, prod

import numpy as np


def shifted(values, axis, cells, least, degree):
    """A periodic array, moved by `cells` along an axis, with at least the dissipation of `least` cells."""
    if values.shape[axis] == 1:
        return values
    m, below = (degree + 1) // 2, floor(-cells)
    nodes, result = range(below - m + 1, below + m + 1), 0.0
    for node in nodes:
        weight = prod((-cells - other) / (node - other) for other in nodes if other != node)
        result = result + weight * np.roll(values, -node, axis)
    difference = values
    for _ in range(m):
        difference = np.roll(difference, 1, axis) - 2 * difference + np.roll(difference, -1, axis)
    return result + max(0, least - abs(cells)) * (-1) ** (m + 1) * difference / (m * comb(2 * m, m))


def streamed(f, velocities, spacing, length, frequency, degree):
    """f is (space…, columns), and `velocities` (axes, columns)."""
    result = np.empty_like(f)
    for column in range(f.shape[-1]):
        values = f[..., column]
        for axis, step in enumerate(spacing):
            values = shifted(
                values, axis, velocities[axis, column] * length / step, frequency * length / 2, degree
            )
        result[..., column] = values
    return result
