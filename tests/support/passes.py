"""The two passes over f, on noise, against plain NumPy."""

from types import SimpleNamespace

import numpy as np
import pytest
from oracle import lagrange
from plasmas import plasma
from scipy.spatial.transform import Rotation

from rvm_hpc.backend.backend import Backend
from rvm_hpc.backend.kick import bind_pushes
from rvm_hpc.backend.spectral import Flight
from rvm_hpc.backend.sums import Sums
from rvm_hpc.kernels.kick.cascade import LARGEST_ANGLES
from rvm_hpc.numerics.mesh import Mesh, case_grids
from rvm_hpc.numerics.modes import SpectralModes
from rvm_hpc.parallel.layout import Layout

EVERYTHING = slice(None)


def noisy_species(space, momentum, workers=1, degree=7, c=2.0, in_passes=True, precision="double"):
    """A species filled with noise, in a box that is not centred."""
    dims = len(momentum)
    box = {"species.e.p_min": [-2, -3, -1.5][:dims], "physics.c": c, "scheme.precision": precision}
    case = plasma(space, momentum, "1", p_max=2.5, length=[3, 4, 5][: len(space)], overrides=box)
    scheme = case.scheme.model_copy(
        update={"interpolation": degree, "acceleration": "passes" if in_passes else "tensor"}
    )
    mesh, grid, backend = Mesh(case), case_grids(case)["e"], Backend(scheme.number_type, workers, cores=1)
    width = Layout(mesh.size, grid.size, 1, scheme.number_type).tile_width
    one = backend.allocate(case, "e", grid, range(mesh.size), width)
    f = np.random.default_rng(1).uniform(-0.2, 1, one.f.shape).astype(scheme.number_type).astype(float)
    one.f.write(EVERYTHING, EVERYTHING, f)
    p = np.pad(one.grid.momenta(EVERYTHING), ((0, 3 - dims), (0, 0)))
    return SimpleNamespace(
        species=one,
        f=f,
        p=p,
        c=c,
        space=mesh,
        backend=backend,
        scheme=scheme,
        degree=degree,
        in_passes=in_passes,
        # By which the tolerances grow. Single precision has 5e8 times the rounding of double.
        coarser=1e7 if precision == "single" else 1,
    )


def gamma(p, c):
    return np.sqrt(1 + (p**2).sum(axis=0) / c**2)


def check_stream(made, averaged):
    space, lengths = made.space, (0.3, -1.1, 0.3)
    modes, one = SpectralModes(space), made.species
    kernels = made.backend.spectral_streaming(space, modes, samples=1 + 2 * len(lengths))
    sums, moments = kernels.new_sums(species=1)
    kernels.bind_stream(
        one, one.f.tiles, made.backend.zeros(0, 0), 0, Flight(lengths, averaged), sums.by_thread[0]
    )()
    sums.add_threads()
    kernels.sort_modes(moments)

    axes = tuple(range(len(space.shape)))
    spectrum = np.fft.fftn(made.f.reshape(*space.shape, -1), axes=axes) / space.size
    numbers = np.meshgrid(*(np.fft.fftfreq(n, 1 / n).round() for n in space.shape), indexing="ij")
    v = made.p / gamma(made.p, made.c)
    rate = sum(2 * np.pi / space.length[a] * numbers[a][..., None] * v[a] for a in axes)
    for axis in axes:
        spectrum[2 * numbers[axis] == -space.shape[axis]] = 0
    streamed = np.fft.ifftn(spectrum * np.exp(-1j * rate * sum(lengths)), axes=axes).real * space.size
    # A phase is only as good as its angle, which has the rounding of v.
    of_phases = np.finfo(one.f.tiles.dtype).eps * np.abs(rate).max() * np.abs(lengths).sum()
    error = np.abs(made.species.f.read(EVERYTHING, EVERYTHING) - streamed.reshape(made.f.shape)).max()
    assert error < (max(2e-5, of_phases) if made.scheme.is_single else 2e-12)

    factors, time = [1], 0
    for length in lengths:
        if averaged:
            factors.append(np.exp(-1j * rate * (time + length / 2)) * np.sinc(rate * length / 2 / np.pi))
        time += length
        factors.append(np.exp(-1j * rate * time))
    weights = np.vstack([np.ones(v.shape[1]), v]).T
    expected = np.array([((spectrum * factor) @ weights)[tuple(modes.numbers.T)] for factor in factors])
    assert (
        np.abs(moments[0, : len(expected)] - expected).max() < 1e-13 * made.coarser * np.abs(expected).max()
    )
    kinetic = (made.f * (made.p**2).sum(axis=0) / (gamma(made.p, made.c) + 1)).sum()
    assert sums.kinetic[0] == pytest.approx(kinetic, rel=1e-13 * made.coarser)


def kick(made, impulses, times=1):
    one, sums = made.species, Sums(1, made.backend.threads, streaming_size=0)
    pushes, find_pushes = bind_pushes([one], np.zeros(1), np.zeros((1, 3)))
    find_pushes(impulses)
    for call in made.backend.bind_kick(one, made.scheme, pushes[0], sums.by_thread[0]) * times:
        call()
    sums.add_threads()
    return one.f.read(EVERYTHING, EVERYTHING), sums


def impulses_from_gentle_to_violent(rows, dims):
    impulses = np.random.default_rng(2).uniform(-1, 1, (rows, 3, 3))
    impulses[:, ::2, dims:] = 0
    impulses[:, 1, : 3 if dims == 1 else 2 if dims == 2 else 0] = 0
    impulses[:, ::2] *= np.geomspace(1e-3, 1, rows)[:, None, None]
    impulses[:, 1] *= np.geomspace(1e-4, 7, rows)[:, None]
    return impulses.reshape(rows, 9)


def turns(dims, angles):
    """Kicks from gentle to violent, which turn by these angles."""
    impulses = impulses_from_gentle_to_violent(len(angles), dims).reshape(-1, 3, 3)
    impulses[:, 1] *= (angles / np.linalg.norm(impulses[:, 1], axis=1))[:, None]
    return impulses.reshape(-1, 9)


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
        # In single precision a foot is only as good as the rounding of the cells by which it has turned.
        of_feet = made.scheme.is_single * np.finfo(np.float32).eps * angle * max(made.species.grid.shape)
        assert np.abs(found - expected).max() < rounding * made.coarser + solved * 1e-6 * angle + of_feet
    assert [*sums.squares, *sums.negative, *sums.restored] == pytest.approx(
        [(f**2).sum(), -f[f < 0].sum(), restored], rel=max(1e-6, 1e-12 * made.coarser)
    )
