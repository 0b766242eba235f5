"""Split an evenly sampled signal into complex exponentials, with no starting guess (ESPRIT)."""

from dataclasses import dataclass
from functools import cache

import numpy as np

MOST_TERMS = 16
MOST_LAGS = 40
# Too few terms leave out a real wave. Too many split one in two, to follow some slight departure from it.
DEPTHS = (1e-11, 1e-6, 1e-4)
GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Exponentials:
    """The signal as `sum(amplitudes * exp(-1j * omegas * t))`, with t counted from its first sample."""

    omegas: np.ndarray
    amplitudes: np.ndarray
    shares: np.ndarray  # each term's rms over the signal's, once the overall trend is divided out
    residual: float  # the same for what the terms leave unexplained


def decompose(signal: np.ndarray, interval: float) -> list[Exponentials]:
    """The terms of a complex signal whose samples are `interval` apart, down to each of `DEPTHS`.

    A signal that is zero has no such lists.
    """
    index = np.arange(len(signal))
    # Without its trend, every part of a signal that spans decades counts alike.
    trend = _trend(signal)
    level = signal * np.exp(-trend * index)
    if not (size := _rms(level)):
        return []
    level = level / size
    lags = _lags(len(signal))
    basis, strengths, _ = np.linalg.svd(level[index[: -lags[-1], None] + lags], full_matrices=False)

    @cache
    def with_terms(count: int) -> Exponentials:
        exponents = _exponents(basis[:, :count])
        peaks = np.where(exponents.real > 0, index[-1], 0)
        terms = np.exp((index[:, None] - peaks) * exponents)
        weights = np.linalg.lstsq(terms, level, rcond=None)[0]
        return Exponentials(
            omegas=1j * (exponents + trend) / interval,
            amplitudes=size * weights * np.exp(-peaks * exponents),
            shares=np.abs(weights) * np.sqrt(np.mean(np.abs(terms) ** 2, axis=0)),
            residual=_rms(level - terms @ weights),
        )

    noise = 3 * strengths[3 * len(strengths) // 4]
    counts = [np.sum(strengths > max(depth * strengths[0], noise)) for depth in DEPTHS]
    return [with_terms(int(np.clip(count, 1, MOST_TERMS))) for count in counts]


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def _trend(signal: np.ndarray) -> float:
    """The overall growth from one sample to the next, as a logarithm."""
    half = len(signal) // 2
    early, late = _rms(signal[:half]), _rms(signal[-half:])
    return float(np.clip(np.log(late / early), -50, 50)) / half if early and late else 0.0


def _exponents(basis: np.ndarray) -> np.ndarray:
    """Lagged copies of a signal span its terms, and one more lag multiplies each by its exponential."""
    factors = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:], rcond=None)[0])
    return np.log(np.where(factors == 0, 1e-300, factors).astype(complex))


def _lags(count: int) -> np.ndarray:
    """Lags long enough to tell slow terms apart, and uneven, so that no two fast ones look alike."""
    longest = count // 2 - 1
    if longest < MOST_LAGS:
        return np.arange(longest + 1)
    order = np.arange(MOST_LAGS)
    return np.unique(((order + order * GOLDEN % 1) * longest / MOST_LAGS).astype(int))
