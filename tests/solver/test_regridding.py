"""The maps between grids, against closed forms."""

import numpy as np
import pytest

from rvm_hpc.numerics.regridding import CellMap, by_fourier_series, by_sines_or_cosines


def periodic(values, points):
    cells = CellMap(-len(values) / points / 2, len(values) / points, points)
    return cells.reading(cells.nodes % len(values), len(values))(values)


def angles(points, offset=0.0):
    return (2 * np.pi * (np.arange(points) + offset) / points)[:, None]


@pytest.mark.parametrize("ratio", [0.75, 1.5, 2])
def test_the_local_map_is_of_order_eight(ratio):
    errors = [
        np.abs(periodic(np.sin(angles(n)), int(ratio * n)) - np.sin(angles(int(ratio * n)))).max()
        for n in (16, 32)
    ]
    assert np.log2(errors[0] / errors[1]) > 7.7


@pytest.mark.parametrize("points", [3, 10, 17, 51])
def test_it_keeps_the_integral_of_noise_and_a_constant(points):
    values = np.random.default_rng(1).random((17, 2)) * [1, 0] + [0, 1]
    moved = periodic(values, points)
    np.testing.assert_allclose(moved.mean(axis=0), values.mean(axis=0), rtol=1e-13)
    np.testing.assert_allclose(moved[:, 1], 1, rtol=1e-13)


@pytest.mark.parametrize("points", [7, 12])
def test_series_are_exact(points):
    np.testing.assert_allclose(
        by_fourier_series(points, 1 + np.sin(3 * angles(8) + 1)),
        1 + np.sin(3 * angles(points) + 1),
        atol=1e-14,
    )
    for parity, wave in ((1, np.cos), (-1, np.sin)):
        moved = by_sines_or_cosines(points, parity, wave(2.5 * angles(8, 0.5)))
        np.testing.assert_allclose(moved, wave(2.5 * angles(points, 0.5)), atol=1e-14)
