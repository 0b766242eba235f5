"""Split an evenly sampled signal into complex exponentials, with no starting guess (ESPRIT)."""

from dataclasses import dataclass
from functools import cache

import numpy as np

MOST_TERMS = 16
MOST_LAGS = 40
# A signal is split three times, keeping the singular values above each of these shares of the largest. Too
# few terms leave out a real wave, and too many split one in two, to follow some slight departure from it.
CUTOFFS = (1e-11, 1e-6, 1e-4)
GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Exponentials:
    """The signal as `sum(amplitudes * exp(-1j * omegas * t))`, with t counted from its first sample."""

    omegas: np.ndarray
    amplitudes: np.ndarray
    shares: np.ndarray  # each term's rms over the signal's, once the overall trend is divided out
    residual: float  # the rms of what the terms leave unexplained, on that scale too


def decompose(signal: np.ndarray, interval: float) -> list[Exponentials]:
    """The terms of a complex signal whose samples are `interval` apart, once for each of the `CUTOFFS`.

    The list is empty if the signal is zero.
    """
    index = np.arange(len(signal))
    # Without its trend, every part of a signal that spans decades counts alike.
    trend = _trend(signal)
    detrended = signal * np.exp(-trend * index)
    if not (size := _rms(detrended)):
        return []
    detrended = detrended / size
    lags = _lags(len(signal))
    basis, singular_values, _ = np.linalg.svd(detrended[index[: -lags[-1], None] + lags], full_matrices=False)

    @cache
    def with_terms(count: int) -> Exponentials:
        exponents = _exponents(basis[:, :count])
        # Each term is scaled to 1 where it is largest, so that none overflows.
        peaks = np.where(exponents.real > 0, index[-1], 0)
        terms = np.exp((index[:, None] - peaks) * exponents)
        weights = np.linalg.lstsq(terms, detrended, rcond=None)[0]
        return Exponentials(
            omegas=1j * (exponents + trend) / interval,
            amplitudes=size * weights * np.exp(-peaks * exponents),
            shares=np.abs(weights) * np.sqrt(np.mean(np.abs(terms) ** 2, axis=0)),
            residual=_rms(detrended - terms @ weights),
        )

    # There are far more singular values than terms, so the lower ones measure the noise.
    noise = 3 * singular_values[3 * len(singular_values) // 4]
    counts = [np.sum(singular_values > max(cutoff * singular_values[0], noise)) for cutoff in CUTOFFS]
    return [with_terms(int(np.clip(count, 1, MOST_TERMS))) for count in counts]


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def _trend(signal: np.ndarray) -> float:
    """The overall growth from one sample to the next, as a logarithm."""
    half = len(signal) // 2
    early, late = _rms(signal[:half]), _rms(signal[-half:])
    return float(np.clip(np.log(late / early), -50, 50)) / half if early and late else 0.0


def _exponents(basis: np.ndarray) -> np.ndarray:
    """Each term's logarithmic change from one sample to the next.

    The columns of `basis` span the terms, so the matrix that shifts them by one sample has the terms' factors
    as its eigenvalues.
    """
    factors = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:], rcond=None)[0])
    return np.log(np.where(factors == 0, 1e-300, factors).astype(complex))


def _lags(count: int) -> np.ndarray:
    """Lags long enough to tell slow terms apart, and uneven, so that no two fast ones look alike."""
    longest = count // 2 - 1
    if longest < MOST_LAGS:
        return np.arange(longest + 1)
    order = np.arange(MOST_LAGS)
    return np.unique(((order + order * GOLDEN_RATIO % 1) * longest / MOST_LAGS).astype(int))
