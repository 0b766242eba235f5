"""The two hot kernels against plain NumPy."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from oracle import lagrange
from plasmas import plasma
from scipy.spatial.transform import Rotation

from rvm_hpc.kernels.memory import aligned_zeros
from rvm_hpc.kernels.sums import EMPTIED, KINETIC, NEGATIVE, RESTORED, SQUARES, TOTALS
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.fourier import Fourier
from rvm_hpc.solver.grids import SpaceGrid
from rvm_hpc.solver.passes import Legs
from rvm_hpc.solver.species import SpeciesBlock

EVERYTHING = slice(None)


def random_block(space, momentum, workers=1, degree=5, c=2.0):
    """A species filled with noise, in a box that is not centred."""
    dims = len(momentum)
    box = {"species.e.p_min": [-2, -3, -1.5][:dims], "scheme.interpolation": degree, "physics.c": c}
    case = plasma(space, momentum, "1", p_max=2.5, length=[3, 4, 5][: len(space)], overrides=box)
    grid = SpaceGrid(case.space)
    sums = aligned_zeros((workers, TOTALS + 5 * 8 * len(grid.k)))
    block = SpeciesBlock(case, "e", World(), Fourier(grid, workers), sums)
    f = np.random.default_rng(1).uniform(-0.2, 1, block.f.shape)
    block.f.write(EVERYTHING, EVERYTHING, f)
    p = np.pad(block.grid.momenta(EVERYTHING), ((0, 3 - dims), (0, 0)))
    return SimpleNamespace(block=block, f=f, p=p, c=c, space=grid, sums=sums, degree=degree)


def gamma(p, c):
    return np.sqrt(1 + (p**2).sum(axis=0) / c**2)


SIZES = [[n] for n in (1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 25, 49, 60, 64, 77, 96, 101, 256)]


@pytest.mark.parametrize("shape", [*SIZES, [4, 6], [7, 1], [1, 5], [3, 4, 5], [6, 2, 3], [5, 5, 5]], ids=str)
@pytest.mark.parametrize("averaged", [False, True])
def test_streaming_and_its_moments_match_numpy_fft(shape, averaged):
    check_stream(random_block(shape, [7, 5, 3]), averaged)


def test_streaming_on_three_threads_over_several_tiles():
    check_stream(random_block([6], [41, 37], workers=3), averaged=True)


def check_stream(made, averaged):
    space, lengths = made.space, (0.3, -1.1)
    made.block.stream(made.block.bind_stream(Legs(lengths, averaged)))

    axes = tuple(range(len(space.shape)))
    spectrum = np.fft.fftn(made.f.reshape(*space.shape, -1), axes=axes) / space.size
    numbers = np.meshgrid(*(np.fft.fftfreq(n, 1 / n).round() for n in space.shape), indexing="ij")
    v = made.p / gamma(made.p, made.c)
    rate = sum(2 * np.pi / space.length[a] * numbers[a][..., None] * v[a] for a in axes)
    for axis in axes:
        spectrum[2 * numbers[axis] == -space.shape[axis]] = 0
    streamed = np.fft.ifftn(spectrum * np.exp(-1j * rate * sum(lengths)), axes=axes).real * space.size
    assert np.abs(made.block.f.read(EVERYTHING, EVERYTHING) - streamed.reshape(made.f.shape)).max() < 2e-12

    factors, time = [1], 0
    for length in lengths:
        if averaged:
            factors.append(np.exp(-1j * rate * (time + length / 2)) * np.sinc(rate * length / 2 / np.pi))
        time += length
        factors.append(np.exp(-1j * rate * time))
    weights = np.vstack([np.ones(v.shape[1]), v]).T
    expected = np.array([((spectrum * factor) @ weights)[tuple(space.numbers.T)] for factor in factors])
    sums = made.sums.sum(axis=0)
    moments = sums[TOTALS:].view(complex)[: expected.size].reshape(expected.shape)
    assert np.abs(moments - expected).max() < 1e-13 * np.abs(expected).max()
    kinetic = (made.f * (made.p**2).sum(axis=0) / (gamma(made.p, made.c) + 1)).sum()
    assert sums[KINETIC] == pytest.approx(kinetic, rel=1e-13)


def kick(made, impulses):
    for call in made.block.bind_kick(impulses, np.zeros(1)):
        call()
    return made.block.f.read(EVERYTHING, EVERYTHING), made.sums.sum(axis=0)


def impulses_from_gentle_to_violent(rows, dims):
    impulses = np.random.default_rng(2).uniform(-1, 1, (rows, 3, 3))
    impulses[:, ::2, dims:] = 0
    impulses[:, 1, : 3 if dims == 1 else 2 if dims == 2 else 0] = 0
    impulses[:, ::2] *= np.geomspace(1e-3, 1, rows)[:, None, None]
    impulses[:, 1] *= np.geomspace(1e-4, 7, rows)[:, None]
    return impulses.reshape(rows, 9)


def check_kick(made):
    grid, dims = made.block.grid, len(made.block.grid.shape)
    impulses = impulses_from_gentle_to_violent(len(made.f), dims)
    f, sums = kick(made, impulses)

    expected, restored = [], 0
    for old, (early, turn, late) in zip(made.f, -impulses.reshape(-1, 3, 3), strict=True):  # q/m = −1
        a = made.p - late[:, None]
        foot = Rotation.from_rotvec(turn / gamma(a, made.c)[:, None]).apply(a.T).T - early[:, None]
        cells = [(foot[i] - grid.axes[i][0]) / grid.spacing[i] for i in range(dims)]
        new = lagrange(old.reshape(grid.shape), cells, made.degree)
        expected.append(new + (old.sum() - new.sum()) * np.abs(new) / np.abs(new).sum())
        restored += abs(old.sum() - new.sum())
    assert np.abs(f - expected).max() < 1e-12
    assert sums[[SQUARES, NEGATIVE, RESTORED]] == pytest.approx([(f**2).sum(), -f[f < 0].sum(), restored])


@pytest.mark.parametrize("momentum", [[1100], [70, 45], [5, 3], [11, 9, 18]], ids=str)
@pytest.mark.parametrize("degree", [3, 5, 7])
@pytest.mark.parametrize("c", [2.0, np.inf])
def test_the_kick_matches_a_plain_interpolation(momentum, degree, c):
    check_kick(random_block([6], momentum, degree=degree, c=c))


@pytest.mark.parametrize(("rows", "momentum"), [(8, [70, 45]), (2, [70, 45]), (5, [5, 3]), (4, [11, 9, 18])])
def test_threads_share_out_rows_and_parts_of_rows(rows, momentum):
    check_kick(random_block([rows], momentum, workers=3))


@pytest.mark.parametrize("momentum", [[20], [20, 17], [6, 7, 8]], ids=str)
def test_wild_fields_stay_inside_the_arrays(momentum):
    made = random_block([4], momentum)
    impulses = np.zeros((4, 9))
    impulses[0, 0], impulses[1, 6], impulses[2, :] = 1e6, -1e30, np.nan
    f, sums = kick(made, impulses)
    assert not f[0].any()
    assert sums[EMPTIED] >= 1
    assert not np.nan_to_num(f[1]).any()
    assert np.isnan(f[2]).all()
    assert np.abs(f[3] - made.f[3]).max() < 1e-15


@pytest.mark.slow
def test_the_kernels_are_right_without_wide_vectors(python):
    script = (
        "from test_kernels import *; from rvm_hpc.kernels.compile import REGISTER; assert REGISTER == 4\n"
        "check_stream(random_block([60], [7, 5]), True); check_kick(random_block([6], [70, 45]))"
    )
    env = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "PYTHONPATH": Path(__file__).parent}
    done = python(script, env=env)
    assert done.returncode == 0, done.stderr
