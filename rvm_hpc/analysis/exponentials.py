"""Split an evenly sampled signal into complex exponentials, with no starting guess (ESPRIT)."""

from dataclasses import dataclass

import numpy as np

MOST_TERMS = 16
MOST_LAGS = 40
ROUNDING = 1e-11
GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Exponentials:
    """The signal as `sum(amplitudes * exp(-1j * omegas * t))`, with t counted from its first sample."""

    omegas: np.ndarray
    amplitudes: np.ndarray
    shares: np.ndarray  # each term's rms over the signal's, once the overall trend is divided out
    residual: float  # the same for what the terms leave unexplained


def decompose(signal: np.ndarray, interval: float) -> Exponentials:
    """The terms of a complex signal whose samples are `interval` apart."""
    count = len(signal)
    index = np.arange(count)
    # Without its trend, every part of a signal that spans decades counts alike.
    trend = _trend(signal)
    level = signal * np.exp(-trend * index)
    size = _rms(level)
    exponents = _exponents(level / size) if size else np.empty(0, complex)
    peaks = np.where(exponents.real > 0, count - 1, 0)
    terms = np.exp((index[:, None] - peaks) * exponents)
    weights = np.linalg.lstsq(terms, level, rcond=None)[0] if size else exponents
    return Exponentials(
        omegas=1j * (exponents + trend) / interval,
        amplitudes=weights * np.exp(-peaks * exponents),
        shares=np.abs(weights) * np.sqrt(np.mean(np.abs(terms) ** 2, axis=0)) / size,
        residual=_rms(level - terms @ weights) / size if size else 0.0,
    )


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def _trend(signal: np.ndarray) -> float:
    """The overall growth from one sample to the next, as a logarithm."""
    half = len(signal) // 2
    early, late = _rms(signal[:half]), _rms(signal[-half:])
    return float(np.clip(np.log(late / early), -50, 50)) / half if early and late else 0.0


def _exponents(signal: np.ndarray) -> np.ndarray:
    """Shifted copies of the signal span its terms; one more shift multiplies each by its exponential."""
    lags = _lags(len(signal))
    copies = signal[np.arange(len(signal) - lags[-1])[:, None] + lags]
    basis, strengths, _ = np.linalg.svd(copies, full_matrices=False)
    noise = max(ROUNDING * strengths[0], 3 * strengths[3 * len(strengths) // 4])
    terms = int(np.clip(np.sum(strengths > noise), 1, MOST_TERMS))
    shift = np.linalg.lstsq(basis[:-1, :terms], basis[1:, :terms], rcond=None)[0]
    factors = np.linalg.eigvals(shift)
    return np.log(factors[factors != 0].astype(complex))


def _lags(count: int) -> np.ndarray:
    """Lags long enough to tell slow terms apart, and uneven, so that no two fast ones look alike."""
    longest = count // 2 - 1
    if longest < MOST_LAGS:
        return np.arange(longest + 1)
    order = np.arange(MOST_LAGS)
    return np.unique(((order + order * GOLDEN % 1) * longest / MOST_LAGS).astype(int))
