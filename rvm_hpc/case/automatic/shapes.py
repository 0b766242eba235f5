"""Finds a distribution in momentum, at one place and time, with no box to go by.

A Gaussian is above zero, in floating point, for 38 widths around its peak. So a wide and sparse search
touches even a narrow beam. From there it climbs to the peak, and measures outwards.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.case.plasma.sampling import scattered

TAIL = 1e-7  # of a peak of f, where the box may end: 5.7 widths of a Maxwellian

_FAINTEST = 1e-9  # of the particles, in a peak that counts
_ALONG_AN_AXIS = np.geomspace(1e-9, 1e9, 2048)  # where the search looks, on either side of 0
_STRIDES = 2.0 ** np.arange(-36, 31)  # of the climb
_DISTANCES = 2.0 ** np.arange(-36, 31, 1 / 32)  # from a peak, at which its fall is measured
_MOST_STARTS, _MOST_CLIMBS, _MOST_PEAKS, _MOST_WIDENINGS = 16, 12, 16, 8
_NODES = {1: 512, 2: 96, 3: 32}  # of the quadrature along each axis, by the number of axes
_SHARPEST = {1: 32, 2: 12, 3: 8}  # a jump counts as an edge this many times narrower than its peak

Function = Callable[[np.ndarray], np.ndarray]  # from momenta as (axes, ...) to |f| there


class Unbounded(ValueError):
    """f does not fall off along the axis that is the argument."""


@dataclass(frozen=True)
class Shape:
    """Each array has an entry for each axis of momentum, after any for the peaks."""

    density: float
    peaks: np.ndarray  # their momenta, the fullest first
    width: np.ndarray  # of the narrowest peak. That of a Maxwellian is its standard deviation
    edge: np.ndarray  # the same of its steepest flank, if that is narrower
    low: np.ndarray  # the ends of the tails
    high: np.ndarray
    flow: np.ndarray  # the mean velocity
    thermal_speed: np.ndarray  # the standard deviation of the velocity
    inverse_gamma: float  # its mean


def find_shape(f: Function, dims: int, hints: np.ndarray, inverse_c2: float) -> Shape | None:
    """None if f is 0 everywhere. `hints` are numbers that may be drifts, such as those in f's formula."""
    starts = _starts(f, dims, hints, inverse_c2)
    if not starts.size:
        return None
    peaks, widths, edges, reaches = _measured(f, _distinct(f, _climbed(f, starts)))
    for _ in range(_MOST_WIDENINGS):  # a tilted f reaches further than it does on the lines through its peak
        nodes, weights = zip(*map(_quadrature, peaks, *reaches, [_NODES[dims]] * dims), strict=True)
        p = np.array(np.meshgrid(*nodes, indexing="ij"))
        values = f(p)
        is_cut = [np.take(values, (0, -1), axis).max() > 30 * TAIL * values.max() for axis in range(dims)]
        if not any(is_cut):
            break
        reaches[:, is_cut] *= 1.15
    particles = (values * np.prod(np.meshgrid(*weights, indexing="ij"), axis=0)).ravel()
    if not particles.sum() > 0:
        return None
    p = p.reshape(dims, -1)
    inverse_gamma = 1 / np.sqrt(1 + inverse_c2 * np.sum(p**2, axis=0))
    flow = np.average(p * inverse_gamma, axis=1, weights=particles)
    variance = np.average((p * inverse_gamma - flow[:, None]) ** 2, axis=1, weights=particles)
    margins = 4 * edges * (edges < widths / 2)  # an f that ends abruptly needs room to ring
    return Shape(
        density=float(particles.sum()),
        peaks=peaks.T,
        width=widths.min(axis=1),
        edge=np.minimum(widths, edges).min(axis=1),
        low=(peaks - reaches[0] - margins).min(axis=1),
        high=(peaks + reaches[1] + margins).max(axis=1),
        flow=flow,
        thermal_speed=np.sqrt(variance),
        inverse_gamma=float(np.average(inverse_gamma, weights=particles)),
    )


def _starts(f: Function, dims: int, hints: np.ndarray, inverse_c2: float) -> np.ndarray:
    """Momenta on the slopes of f, as (axes, starts): the peaks along each axis, and the best of the hints."""
    line = np.concatenate([-_ALONG_AN_AXIS[::-1], [0.0], _ALONG_AN_AXIS])
    on_axes = np.kron(np.eye(dims), line)
    values = f(on_axes)
    levels = np.round(np.log(values + 1e-300), 5)  # so that rounding errors make no peaks on a flat top
    changes = np.flatnonzero(np.diff(levels, prepend=-np.inf))
    rises = np.diff(levels[changes], prepend=-np.inf, append=-np.inf) > 0
    tops = changes[rises[:-1] & ~rises[1:]]

    as_components = np.reshape(np.meshgrid(*[[0.0, *hints, *-hints]] * dims), (dims, -1))
    directions = scattered(8**dims, dims) - 0.5
    as_lengths = (directions / np.hypot.reduce(np.abs(directions)))[:, :, None] * hints
    hinted = np.hstack([as_components, as_lengths.reshape(dims, -1)])
    if inverse_c2:  # a hint may be a velocity
        beta_squared = inverse_c2 * np.sum(hinted**2, axis=0)
        hinted = np.hstack(
            [hinted, hinted[:, beta_squared < 1] / np.sqrt(1 - beta_squared[beta_squared < 1])]
        )
    heights = f(hinted)
    best = [_highest(on_axes[:, tops], values[tops]), _highest(hinted, heights)]
    return np.hstack([*best, _beyond_a_valley(f, hinted[:, heights > 0], heights[heights > 0])])


def _beyond_a_valley(f: Function, p: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """The best momenta from which f falls on the way to the highest. Its slopes would crowd those out."""
    if not heights.size:
        return p
    towards = p[:, [heights.argmax()]] - p
    lowest = np.min([f(p + share * towards) for share in (0.4, 0.1, 0.02)], axis=0)
    return _highest(p, heights * (lowest < 0.99 * heights))


def _highest(p: np.ndarray, values: np.ndarray) -> np.ndarray:
    order = np.argsort(-values, kind="stable")[:_MOST_STARTS]
    return p[:, order[values[order] > 0]]


def _on_lines(f: Function, p: np.ndarray, axis: int, distances: np.ndarray) -> np.ndarray:
    """f at these distances below and above each of the momenta `p`, as (2, momenta, distances)."""
    offsets = np.zeros((len(p), 2, 1, len(distances)))
    offsets[axis, :, 0] = -distances, distances
    return f(p[:, None, :, None] + offsets)


def _climbed(f: Function, p: np.ndarray) -> np.ndarray:
    """The peak above each of the momenta. The climb never crosses a valley, so faint peaks are kept."""
    strides = np.append(0.0, _STRIDES)
    for _ in range(_MOST_CLIMBS):
        before = f(p)
        for axis in range(len(p)):
            values = _on_lines(f, p, axis, strides).copy()
            rises = np.logical_and.accumulate(values[..., 1:] >= values[..., :-1] * (1 - 1e-9), axis=-1)
            values[..., 1:] *= rises
            below, above = values.max(axis=-1)
            down, up = strides[values.argmax(axis=-1)]
            p[axis] += np.where(above >= below, up, -down)
        if np.all(f(p) < 1.0001 * before):
            break
    return p


def _distinct(f: Function, peaks: np.ndarray) -> np.ndarray:
    """Without each that lies on a level with an earlier one, and has no valley between."""
    heights, between = f(peaks), f(0.618 * peaks[:, :, None] + 0.382 * peaks[:, None])
    is_same = np.isclose(between, heights, 1e-3, 0) & np.isclose(between, heights[:, None], 1e-3, 0)
    return peaks[:, ~np.triu(is_same, 1).any(axis=0)]


def _measured(f: Function, peaks: np.ndarray) -> tuple[np.ndarray, ...]:
    """The peaks that count, their widths and edges, as (axes, peaks); and how far they reach down and up."""
    dims, heights = len(peaks), f(peaks)
    (widths, edges), reaches = np.empty((2, 2, *peaks.shape))
    for axis in range(dims):
        fall = _on_lines(f, peaks, axis, _DISTANCES) / heights[:, None]
        if np.any(fall[..., -1] > TAIL):
            raise Unbounded(MOMENTUM_AXES[axis])
        # A Gaussian has fallen by exp(−n²/2) after n widths.
        top, one, two = (_distance_to(fall < np.exp(-(n**2) / 2)) for n in (0.2, 1, 2))
        half_width = one.mean(axis=0)
        edges[axis] = np.maximum(1.1 * (two - one).min(axis=0), half_width / _SHARPEST[dims])
        # With more axes, a sharp tip holds too few particles to count.
        widths[axis] = np.minimum(half_width, top.mean(axis=0) / 0.2) if dims == 1 else half_width
        # Far out, a low f still holds many particles.
        volume = np.maximum(_DISTANCES / (6 * half_width[:, None]), 1) ** dims
        reaches[:, axis] = _distance_to(fall * volume < TAIL)

    particles = heights * widths.prod(axis=0)
    kept: list[int] = []
    for peak in np.argsort(-particles, kind="stable"):
        is_new = all(np.any(np.abs(peaks[:, peak] - peaks[:, other]) > widths[:, other]) for other in kept)
        if is_new and particles[peak] >= _FAINTEST * particles.max() and len(kept) < _MOST_PEAKS:
            kept.append(peak)
    return peaks[:, kept], widths[:, kept], edges[:, kept], reaches[:, :, kept]


def _distance_to(is_beyond: np.ndarray) -> np.ndarray:
    return np.where(is_beyond.any(axis=-1), _DISTANCES[is_beyond.argmax(axis=-1)], _DISTANCES[-1])


def _quadrature(
    peaks: np.ndarray, below: np.ndarray, above: np.ndarray, count: int
) -> tuple[np.ndarray, ...]:
    """Nodes and weights along one axis. Each peak gets an equal share, and a gap between two gets none."""
    low, high = peaks - below, peaks + above
    edges = np.sort([*low, *high])
    middles = (edges[1:] + edges[:-1])[:, None] / 2
    crowding = np.sum(((low < middles) & (middles < high)) / (high - low), axis=1)
    shares = np.append(0.0, np.cumsum(crowding * np.diff(edges)))
    wanted = shares[-1] * (np.arange(count) + 0.5) / count
    weights = shares[-1] / count / crowding[np.searchsorted(shares, wanted) - 1]
    return np.interp(wanted, shares, edges), weights
