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


def shifted_positive(values, axis, cells, least, degree):
    """The same, with the sharpening that turns linear interpolation into Lagrange's held within bounds."""
    if values.shape[axis] == 1:
        return values
    if cells < 0:
        return np.flip(shifted_positive(np.flip(values, axis), axis, -cells, least, degree), axis)
    whole, s = divmod(cells, 1)
    theta, g = max(0, least - cells) / 3, np.roll(values, int(whole), axis)
    below, above = np.roll(g, 1, axis), np.roll(g, -1, axis)
    spike = np.eye(15)[7]
    difference = (1 - s) * spike + s * np.roll(spike, 1) - shifted(spike, 0, s, s + 3 * theta, degree)
    weights = difference.cumsum().cumsum()
    sharpening = sum(weight * np.roll(g, place - 6, axis) for place, weight in enumerate(weights))
    highest = np.minimum((1 - s - 2 * theta if cells > 1e-12 else theta) * below, s * g + theta * above)
    sharpening = np.clip(sharpening, -theta * g / 2, highest)
    return (
        (1 - s) * g
        + s * below
        + 2 * sharpening
        - np.roll(sharpening, 1, axis)
        - np.roll(sharpening, -1, axis)
    )


def streamed(f, velocities, spacing, length, frequency, degree, positive=False):
    """f is (space…, columns), and `velocities` (axes, columns)."""
    result = np.empty_like(f)
    for column in range(f.shape[-1]):
        values = f[..., column]
        for axis, step in enumerate(spacing):
            values = (shifted_positive if positive else shifted)(
                values, axis, velocities[axis, column] * length / step, frequency * length / 2, degree
            )
        result[..., column] = values
    return result
