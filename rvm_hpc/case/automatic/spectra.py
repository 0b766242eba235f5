"""The wavenumbers and frequencies in a formula, from its values along lines through the box and the run."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import pi

import numpy as np

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.model import Case
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.plasma.sampling import Points, scattered

_PLACES = 2048  # at which to look for the highest value
_SAMPLES = (2**11, 2**14, 2**17)  # along a line. The next is tried if the waves are too short for one
_ROUNDING = 1e-13  # of the highest value


@dataclass(frozen=True)
class Spectrum:
    """Wavenumbers along one axis of space, or frequencies. All are 0 where nothing varies."""

    leading: float = 0.0  # that of the strongest wave
    notable: float = 0.0  # the highest with a fifth of its amplitude
    highest: float = 0.0  # the highest that has to be held
    amplitude: float = 0.0  # of the strongest wave
    peak: float = 0.0  # the formula's highest value on those lines
    has_jump: bool = False


def extents(case: Case) -> dict[str, float]:
    """The length of the box along each axis, and that of the run."""
    return dict(zip(SPACE_AXES, case.space.length, strict=False)) | {"t": case.time.end}


def scattered_events(case: Case, count: int = _PLACES) -> Points:
    """Places and times from all over the box and the run, with each coordinate as (count, 1)."""
    fractions = dict(zip((*SPACE_AXES, "t"), scattered(count, 4), strict=True))
    return {name: fractions[name][:, None] * length for name, length in extents(case).items()}


def magnitudes(formula: Formula, events: Points, others: Mapping[str, np.ndarray]) -> np.ndarray:
    """The formula's absolute value, as (events, values of the `others` among its variables)."""
    values = np.abs(formula.where_defined(**events, **others))
    return np.broadcast_to(values, np.broadcast_shapes(values.shape, events["x"].shape))


def highest_value(case: Case, formula: Formula) -> float:
    return float(magnitudes(formula, scattered_events(case), {}).max())


def spectra(case: Case, formula: Formula, others: Mapping[str, np.ndarray]) -> dict[str, Spectrum]:
    """Along each axis of space and along t, if the formula varies there.

    `others` are some values for the rest of its variables, such as momenta, each as (values,).
    """
    lengths = {name: length for name, length in extents(case).items() if name in formula.variables and length}
    if not lengths:
        return {}
    events = scattered_events(case)
    strongest = magnitudes(formula, events, others).max(axis=1).argmax()
    crossings = [strongest, 0, 1, 2] if len(lengths) > 1 else [strongest]
    through = {name: values[crossings, None] for name, values in events.items()}
    found = {}
    for name, length in lengths.items():
        is_periodic = name != "t" and not (name == "x" and case.boundary)
        for count in _SAMPLES:
            line = (np.arange(count)[:, None] + 0.5) * length / count
            values = formula.where_defined(**through | {name: line}, **others)
            values = np.broadcast_to(values, np.broadcast_shapes(values.shape, (1, count, 1)))
            spectrum = _spectrum(values, length, is_periodic)
            if spectrum.highest * length / count < pi / 16:  # which leaves room to tell a jump
                break
        if spectrum.highest:
            found[name] = spectrum
    return found


def _spectrum(values: np.ndarray, length: float, is_periodic: bool) -> Spectrum:
    """From values as (lines, samples, any others)."""
    if not is_periodic:  # but together with its mirror image it is
        values, length = np.concatenate([values, values[:, ::-1]], axis=1), 2 * length
    peak = float(np.abs(values).max())
    amplitudes = 2 * np.abs(np.fft.rfft(values, axis=1, norm="forward")).max(axis=(0, 2))
    amplitudes[0] = 0.0
    strongest, rounding = amplitudes.max(), _ROUNDING * peak
    if not strongest > rounding:
        return Spectrum()

    def last_above(share: float) -> int:
        return int(np.flatnonzero(amplitudes > max(share * strongest, rounding))[-1])

    # The waves of a jump fall off so slowly that they would ask for any number of points.
    highest = min(last_above(1e-3), 2 * last_above(3e-2))
    # A wave that stands far above all shorter ones was put there on purpose, however weak it is.
    beyond = np.maximum.accumulate(amplitudes[::-1])[::-1][1:]
    seeds = np.flatnonzero(amplitudes[:-1] > np.maximum(1e3 * beyond, 100 * rounding))
    highest = max([highest, *seeds[seeds < len(amplitudes) // 2]])
    highest = max(highest, _mode_of_a_bump(amplitudes, last_above(0.2), highest))
    modes = np.array([np.argmax(amplitudes > 0.99 * strongest), last_above(0.2), highest])
    leading, notable, highest_k = map(float, 2 * pi / length * modes)
    has_jump = last_above(1e-3) > 5 * highest
    return Spectrum(leading, notable, highest_k, float(strongest), peak, has_jump)


def _mode_of_a_bump(amplitudes: np.ndarray, notable: int, highest: int) -> int:
    """The mode that holds a narrow bump on a broad wave, or 0 if there is none beyond the `highest` mode.

    Its waves are weak but many, and add up to about their mode times their amplitude. That product is level
    for a jump. For a bump it rises, and is half way up at a sixth of the mode that is needed.
    """
    heights = np.arange(len(amplitudes) // 2) * amplitudes[: len(amplitudes) // 2]
    heights[: notable + 1] = 0.0
    half_way = int(np.argmax(heights > heights.max() / 2))
    return 6 * half_way if half_way > highest and heights.max() > 0.2 * amplitudes.max() else 0
