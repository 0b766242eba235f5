"""The two passes over f, on noise, against plain NumPy."""

from types import SimpleNamespace

import numpy as np
import pytest
from oracle import lagrange
from plasmas import plasma
from scipy.spatial.transform import Rotation

from rvm_hpc.kernels.kick.binding import bind_kick, kick_scratch
from rvm_hpc.kernels.kick.cascade import LARGEST_ANGLES
from rvm_hpc.kernels.kick.feet import Impulses
from rvm_hpc.kernels.kick.rows import KickWork
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.kernels.spectral.advection import Columns, StreamWork, bind_stream, stream_scratch
from rvm_hpc.kernels.spectral.two_stage import plan_combs
from rvm_hpc.kernels.sums import KINETIC, NEGATIVE, RESTORED, SQUARES, TOTALS
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.modes import SpectralModes
from rvm_hpc.parallel.layout import Layout
from rvm_hpc.solver.distribution import Distribution

EVERYTHING = slice(None)


def noisy_species(space, momentum, workers=1, degree=7, c=2.0, in_passes=True):
    """A species filled with noise, in a box that is not centred."""
    dims = len(momentum)
    box = {"species.e.p_min": [-2, -3, -1.5][:dims], "physics.c": c}
    case = plasma(space, momentum, "1", p_max=2.5, length=[3, 4, 5][: len(space)], overrides=box)
    mesh = Mesh(case)
    sums = aligned_zeros((workers, TOTALS + 7 * 8 * len(SpectralModes(mesh))))
    one = Distribution(case, "e", range(mesh.size), Layout(mesh.size, int(np.prod(momentum)), 1).tile_width)
    f = np.random.default_rng(1).uniform(-0.2, 1, one.f.shape)
    one.f.write(EVERYTHING, EVERYTHING, f)
    p = np.pad(one.grid.momenta(EVERYTHING), ((0, 3 - dims), (0, 0)))
    return SimpleNamespace(
        species=one, f=f, p=p, c=c, space=mesh, sums=sums, degree=degree, in_passes=in_passes
    )


def gamma(p, c):
    return np.sqrt(1 + (p**2).sum(axis=0) / c**2)


def check_stream(made, averaged):
    space, lengths = made.space, (0.3, -1.1, 0.3)
    modes, one = SpectralModes(space), made.species
    plan, order = plan_combs(space.shape, space.length, modes.numbers, modes.runs, modes.run_axis)
    scratch = stream_scratch(plan, len(lengths), len(made.sums))
    work = StreamWork(one.box, one.inverse_c2, np.array(lengths), averaged, scratch, made.sums)
    bind_stream(Columns(one.f.tiles, np.zeros((0, 0)), 0, 0), work, plan)()

    axes = tuple(range(len(space.shape)))
    spectrum = np.fft.fftn(made.f.reshape(*space.shape, -1), axes=axes) / space.size
    numbers = np.meshgrid(*(np.fft.fftfreq(n, 1 / n).round() for n in space.shape), indexing="ij")
    v = made.p / gamma(made.p, made.c)
    rate = sum(2 * np.pi / space.length[a] * numbers[a][..., None] * v[a] for a in axes)
    for axis in axes:
        spectrum[2 * numbers[axis] == -space.shape[axis]] = 0
    streamed = np.fft.ifftn(spectrum * np.exp(-1j * rate * sum(lengths)), axes=axes).real * space.size
    assert np.abs(made.species.f.read(EVERYTHING, EVERYTHING) - streamed.reshape(made.f.shape)).max() < 2e-12

    factors, time = [1], 0
    for length in lengths:
        if averaged:
            factors.append(np.exp(-1j * rate * (time + length / 2)) * np.sinc(rate * length / 2 / np.pi))
        time += length
        factors.append(np.exp(-1j * rate * time))
    weights = np.vstack([np.ones(v.shape[1]), v]).T
    expected = np.array([((spectrum * factor) @ weights)[tuple(modes.numbers.T)] for factor in factors])
    sums = made.sums.sum(axis=0)
    moments = sums[TOTALS:].view(complex)[: expected.size].reshape(expected.shape)[:, order]
    assert np.abs(moments - expected).max() < 1e-13 * np.abs(expected).max()
    kinetic = (made.f * (made.p**2).sum(axis=0) / (gamma(made.p, made.c) + 1)).sum()
    assert sums[KINETIC] == pytest.approx(kinetic, rel=1e-13)


def kick(made, impulses, times=1):
    one, parts = made.species, Impulses(*np.split(impulses, 3, axis=1))
    scratch = kick_scratch(one.grid.shape, made.degree, len(made.sums))
    work = KickWork(one.f.tiles, one.box, one.inverse_c2, *parts, -1.0, np.zeros(1), scratch, made.sums)
    for call in bind_kick(work, one.grid.shape, made.degree, made.in_passes) * times:
        call()
    return made.species.f.read(EVERYTHING, EVERYTHING), made.sums.sum(axis=0)


def impulses_from_gentle_to_violent(rows, dims):
    impulses = np.random.default_rng(2).uniform(-1, 1, (rows, 3, 3))
    impulses[:, ::2, dims:] = 0
    impulses[:, 1, : 3 if dims == 1 else 2 if dims == 2 else 0] = 0
    impulses[:, ::2] *= np.geomspace(1e-3, 1, rows)[:, None, None]
    impulses[:, 1] *= np.geomspace(1e-4, 7, rows)[:, None]
    return impulses.reshape(rows, 9)


def foot_of(made, p, early, turn, late):
    a = p - late[:, None]
    return Rotation.from_rotvec(turn / gamma(a, made.c)[:, None]).apply(a.T).T - early[:, None]


def in_cells(grid, p):
    return [(p[i] - axis[0]) / grid.spacing[i] for i, axis in enumerate(grid.axes)]


def by_tensor_product(made, f, push):
    grid = made.species.grid
    return lagrange(f.reshape(grid.shape), in_cells(grid, foot_of(made, made.p, *push)), made.degree)


def by_cascade(made, f, push):
    """Each pass iterates to find the momenta whose feet lie on the grid in the axes before its own."""
    grid = made.species.grid
    for axis in reversed(range(len(grid.shape))):
        p = made.p.copy()
        for _ in range(200):
            foot = foot_of(made, p, *push)
            p[:axis] += 0.8 * (miss := made.p[:axis] - foot[:axis])
            if np.abs(miss).max(initial=0) < 1e-14:
                break
        cells, f = in_cells(grid, foot)[axis], np.moveaxis(f.reshape(grid.shape), axis, -1)
        # Laid end to end with zeros between them, all lines are one interpolation.
        length, room = grid.shape[axis], 2 * made.degree
        cells = np.moveaxis(cells.reshape(grid.shape), axis, -1).clip(-made.degree, length + made.degree)
        cells = cells.reshape(-1, length) + (length + room) * np.arange(f.size // length)[:, None]
        lines = np.pad(f.reshape(-1, length), ((0, 0), (0, room))).ravel()
        f = np.moveaxis(lagrange(lines, [cells], made.degree).reshape(f.shape), -1, axis).ravel()
    return f


def check_kick(made, impulses=None):
    dims = len(made.species.grid.shape)
    impulses = impulses_from_gentle_to_violent(len(made.f), dims) if impulses is None else impulses
    f, sums = kick(made, impulses)

    restored = 0
    for old, found, push in zip(made.f, f, -impulses.reshape(-1, 3, 3), strict=True):  # q/m = −1
        angle = np.linalg.norm(push[1])
        cascades = made.in_passes and dims > 1 and angle <= LARGEST_ANGLES[made.degree // 2 - 1]
        new = (by_cascade if cascades else by_tensor_product)(made, old, push)
        expected = new + (old.sum() - new.sum()) * np.abs(new) / np.abs(new).sum()
        restored += abs(old.sum() - new.sum())
        # Noise changes by about 1 in a cell, and feet that are solved for may be 3e-7 cells a radian out.
        rounding, solved = 1e-11 if cascades else 1e-12, cascades and np.isfinite(made.c)
        assert np.abs(found - expected).max() < rounding + solved * 1e-6 * angle
    assert sums[[SQUARES, NEGATIVE, RESTORED]] == pytest.approx([(f**2).sum(), -f[f < 0].sum(), restored])
