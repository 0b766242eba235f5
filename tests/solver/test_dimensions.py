"""One solver for every dimension: symmetries between them, and the laws that hold in each."""

import numpy as np
import pytest
from plasmas import advance, all_fields, maxwellian, plasma, stirred, watch

DIMENSIONS = {
    "1D1V": ([7], [48]),
    "1D2V": ([7], [40, 40]),
    "1D3V": ([5], [26, 26, 26]),
    "2D2V": ([5, 5], [40, 40]),
    "2D3V": ([5, 3], [26, 26, 26]),
    "3D3V": ([3, 3, 3], [26, 26, 26]),
}
METHODS = ["corrected", "coupled", "ap-vm", "h-split"]


def along(axes, space, momentum, method, length=None, acceleration="passes"):
    """A nonlinear 1-D problem whose x, y and z are the unit vectors `axes`."""
    where = " + ".join(f"({part})*{name}" for part, name in zip(axes[0], "xyz", strict=True) if part)
    across = " + ".join(f"({part})*p{name}" for part, name in zip(axes[1], "xyz", strict=True) if part)
    f = f"{maxwellian(len(momentum))} * (1 + 0.2*cos(0.5*({where})) + 0.05*({across})*sin(0.5*({where})))"
    fields = {
        f"B{name}": f"({part})*(0.3 + 0.1*cos(0.5*({where})))"
        for part, name in zip(axes[2], "xyz", strict=True)
        if part
    }
    scheme = {"method": method, "acceleration": acceleration}
    return advance(plasma(space, momentum, f, length=length, fields=fields, scheme=scheme), 0.5)


def in_own_axes(simulation, axes):
    """Ex, Ey and Bz of the 1-D problem."""
    names = simulation.case.field_names
    vectors = [[simulation.field(v + a) if v + a in names else 0 for a in "xyz"] for v in "EEB"]
    return np.array(
        [
            sum(p * v for p, v in zip(axis, vector, strict=True))
            for axis, vector in zip(axes, vectors, strict=True)
        ]
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("space", "momentum"), [([5, 4], [16, 16]), ([5, 6], [12] * 3), ([5, 2, 3], [12] * 3)], ids=str
)
def test_extra_dimensions_of_space_change_nothing(space, momentum, method):
    flat, wide = (all_fields(along(np.eye(3), points, momentum, method)) for points in (space[:1], space))
    assert np.abs(wide - flat.reshape(*flat.shape, *[1] * (len(space) - 1))).max() < 1e-10


def gap_between_axes(turns, points, method, acceleration):
    axes = np.roll(np.eye(3), turns, axis=1)
    turned = along(axes, [1] * turns + [5], [points] * 3, method, acceleration=acceleration)
    straight = along(np.eye(3), [5], [points] * 3, method, acceleration=acceleration)
    return np.abs(in_own_axes(turned, axes).reshape(3, 5) - in_own_axes(straight, np.eye(3))).max()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("turns", "acceleration"), [(1, "tensor"), (2, "tensor"), (1, "passes")])
def test_a_problem_laid_along_another_axis_is_the_same(turns, acceleration, method):
    assert gap_between_axes(turns, 12, method, acceleration) < 1e-10


def test_passes_in_the_other_order_differ_by_the_error_of_interpolation():
    """Laid along z, the problem has its pass along k before that across it."""
    coarse, fine = (gap_between_axes(2, points, "coupled", "passes") for points in (24, 48))
    assert fine < coarse / 2**7 < 1e-8


@pytest.mark.parametrize("method", METHODS)
def test_a_problem_laid_along_a_diagonal_differs_by_the_error_of_interpolation(method):
    axes = np.array([[1, 1, 0], [-1, 1, 0], [0, 0, 2**0.5]]) / 2**0.5

    def gap(points):
        diagonal = along(axes, [5, 5], [points] * 2, method, length=[4 * np.pi * 2**0.5] * 2)
        straight = along(np.eye(3), [5], [points] * 2, method)
        return np.abs(in_own_axes(diagonal, axes)[:, :, 0] - in_own_axes(straight, np.eye(3))).max()

    assert gap(48) < gap(24) / 16 < 1e-5


def test_an_oblique_mode_has_the_same_c2b_at_any_large_c():
    def scaled(c):
        f = f"{maxwellian(3)} * (1 + 0.01*(px - 2*py + 0.3*pz)*cos(0.5*x + 0.4*y - 0.25*z))"
        lengths = [4 * np.pi, 5 * np.pi, 8 * np.pi]
        simulation = advance(plasma([3, 3, 3], [14] * 3, f, length=lengths, physics={"c": c}), 1)
        return all_fields(simulation)[3:] * c**2

    assert np.abs(scaled(1e6)).max() > 1e-2
    assert np.abs(scaled(1e12) - scaled(1e6)).max() < 1e-9


def divergence(simulation, letter):
    """Its largest value, and that of |k||field|, from the reported field and numpy's own transform."""
    space = simulation.space
    k = np.meshgrid(
        *(2 * np.pi * np.fft.fftfreq(n, size / n) for n, size in zip(space.shape, space.length, strict=True)),
        indexing="ij",
    )
    modes = {
        a: np.fft.fftn(simulation.field(letter + a))
        for a in "xyz"
        if letter + a in simulation.case.field_names
    }
    total = sum(1j * part * modes.get(axis, 0) for part, axis in zip(k, "xyz", strict=False))
    scale = np.linalg.norm(k, axis=0) * np.sqrt(sum(abs(m) ** 2 for m in modes.values()))
    return np.fft.ifftn(total).real, scale.max() / space.size


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", DIMENSIONS)
def test_gauss_law_and_div_b(name, method):
    space, momentum = DIMENSIONS[name]
    simulation = advance(stirred([n + 1 for n in space], [12] * len(momentum), {"scheme.method": method}), 1)
    density = simulation.distribution("e").reshape(*simulation.space.shape, -1).sum(axis=-1) * (
        10 / 12
    ) ** len(momentum)
    assert np.abs(divergence(simulation, "E")[0] + density - density.mean()).max() < 1e-12
    assert np.abs(simulation.field("density")[0] - density).max() < 1e-12
    assert simulation.record()["gauss_residual"] < 1e-12
    div_b, scale = divergence(simulation, "B")
    assert np.abs(div_b).max() <= 1e-12 * scale


@pytest.mark.parametrize(
    ("method", "c"),
    [("corrected", 3), ("corrected", 1e4), ("coupled", 3), ("coupled", 1e4), ("ap-vm", 3), ("h-split", 3)],
)
@pytest.mark.parametrize("name", DIMENSIONS)
def test_the_energy_error_falls_as_the_square_of_the_step(name, method, c):
    def error(dt):
        case = stirred(
            *DIMENSIONS[name],
            {"scheme.method": method, "physics.c": c, "time.step": dt, "scheme.interpolation": 7},
        )
        rows = watch(case, 0.8, lambda simulation: simulation.record(), every=round(0.4 / dt))[1]
        worst = max(abs(row["energy_error"]) for row in rows)
        assert abs(rows[-1]["external_work"]) > 3 * worst
        return worst

    assert np.log2(error(0.2) / error(0.1)) == pytest.approx(2, abs=0.25)
