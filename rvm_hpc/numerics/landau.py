"""The kernel of Landau's operator as a sum of Gaussians, each of which is a product over the axes.

With w = v − v′, and by the trapezoidal rule in ln α,

    1/|w|³ = Σ tensor · exp(−α w²)     2/|w| = Σ drag · exp(−α w²)     |w| = const − Σ diffusion · exp(−α w²)

The first gives the tensor U = (w² I − w w)/|w|³ = ∇∇|w|. The others give the Rosenbluth potentials.
"""

from math import ceil, exp, hypot, log, pi, sqrt
from typing import NamedTuple

import numpy as np

from rvm_hpc.numerics.mesh import MomentumGrid

# With so many axes of momentum, the conductivity over Spitzer's: for ions of charge 1, and of a high charge.
REDUCED_CONDUCTIVITY = {1: (0.68, 0.50), 2: (0.80, 0.65)}

_STEP = 1.1  # of ln α, which gives each sum to 0.4%
_NARROWEST = 1.5  # α Δp²: a sum over the nodes would misjudge a narrower Gaussian
_WIDEST = 0.4  # α w² at the largest w
_DERIVATIVE_CELLS = 3  # the length by which a potential's derivatives are weighed against its values
_FEWEST_MODES, _MODES_PER_NODE, _MOST_MODES = 12, 3 / 8, 128  # of a potential, along one axis


class Gaussians(NamedTuple):
    exponents: np.ndarray  # α, from the narrowest to the widest
    tensor: np.ndarray
    drag: np.ndarray
    diffusion: np.ndarray


def gaussians(one: MomentumGrid, other: MomentumGrid | None) -> Gaussians:
    """For collisions between particles on two grids, or with a background at rest."""
    spacing = max(one.spacing + (other.spacing if other else ()))
    low, high = (np.array(other.p_min), np.array(other.p_max)) if other else (0.0, 0.0)
    reach = hypot(*np.maximum(np.array(one.p_max) - low, high - np.array(one.p_min)))
    narrowest = _NARROWEST / spacing**2
    count = max(ceil(log(narrowest * reach**2 / _WIDEST) / _STEP) + 1, 4)
    alpha = narrowest * np.exp(-_STEP * np.arange(count))
    weight = _STEP / sqrt(pi)
    return Gaussians(
        exponents=alpha,
        tensor=2 * weight * alpha**1.5 * _end_corrections(count, narrow=1, wide=1.5),
        drag=2 * weight * alpha**0.5 * _end_corrections(count, narrow=1, wide=1.5),
        diffusion=weight / 2 * alpha**-0.5 * _end_corrections(count, narrow=2, wide=0.5),
    )


def _end_corrections(count: int, narrow: float, wide: float) -> np.ndarray:
    """Factors with which the last two terms at each end also stand for all the terms beyond it.

    What those do to a smooth f falls as α^−narrow at one end and as α^wide at the other. The factors match
    that order and the next. So the singularity of U is smoothed over a cell, but keeps its integral.
    """
    factors, ratio = np.ones(count), exp(-_STEP)
    for last, inner, power in ((0, 1, narrow), (-1, -2, wide)):
        leading, following = (ratio**order / (1 - ratio**order) for order in (power, power + 1))
        moved = (leading - following) / (1 / ratio - 1)
        factors[last] += leading + moved
        factors[inner] -= moved * ratio**power
    return factors


class AxisModes(NamedTuple):
    """Along one axis, derivative n of Gaussian k is nearly `expand[n] @ couple[k] @ project`."""

    project: np.ndarray  # (modes, nodes of the source)
    couple: np.ndarray  # (Gaussians, modes, modes)
    expand: np.ndarray  # (3 derivatives, points of the target, modes)


def axis_modes(exponents: np.ndarray, source: np.ndarray, target: np.ndarray) -> AxisModes:
    """Potentials are smooth, so a few singular vectors carry them from any grid to any other."""
    if len(source) == len(target) == 1:  # an absent axis, along which nothing is differentiated
        return AxisModes(np.ones((1, 1)), np.ones((len(exponents), 1, 1)), np.eye(3, 1)[:, None])
    fewer, more = sorted((len(source), len(target)))
    modes = min(fewer, max(_FEWEST_MODES, ceil(_MODES_PER_NODE * more)), _MOST_MODES)
    # On a long axis, the search is among the slower cosines only.
    numbers = np.arange(min(len(source), 2 * modes))
    cosines = np.cos(pi * np.outer(np.arange(len(source)) + 0.5, numbers) / len(source))
    cosines /= np.linalg.norm(cosines, axis=0)
    scales = (_DERIVATIVE_CELLS * sqrt(_NARROWEST / exponents[0])) ** np.arange(3.0)[:, None, None]
    w = target[:, None] - source
    matrices = np.array([np.concatenate(scales * (_derivatives(alpha, w) @ cosines)) for alpha in exponents])
    weighted = matrices / np.sqrt(exponents)[:, None, None]
    project = _strongest_inputs(np.concatenate(weighted), modes).T
    responses = np.concatenate(weighted @ project.T, axis=1)
    expand = np.linalg.qr(responses @ _strongest_inputs(responses, modes))[0]
    couple = expand.T @ matrices @ project.T
    return AxisModes(project @ cosines.T, couple, expand.reshape(3, -1, modes) / scales)


def _derivatives(alpha: float, w: np.ndarray) -> np.ndarray:
    """exp(−α w²) and its first two. Far out it is cut off, since tiny numbers are slow."""
    gaussian = np.where(alpha * w**2 < 50, np.exp(-np.minimum(alpha * w**2, 50)), 0.0)
    return np.array([gaussian, -2 * alpha * w * gaussian, ((2 * alpha * w) ** 2 - 2 * alpha) * gaussian])


def _strongest_inputs(matrix: np.ndarray, count: int) -> np.ndarray:
    """Its leading right singular vectors, as columns. On a long axis an SVD would take ten times as long."""
    return np.linalg.eigh(matrix.T @ matrix)[1][:, ::-1][:, :count]
