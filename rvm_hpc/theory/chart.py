"""A plasma's modes over a range of k, and its growth over k and angle, beside the modes of its box."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import minimize

from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError
from rvm_hpc.theory.branches import follow
from rvm_hpc.theory.modes import problem_at, without_duplicates
from rvm_hpc.theory.plasma.directions import Directions
from rvm_hpc.theory.plasma.geometry import wavevector
from rvm_hpc.theory.plasma.uniform import Plasma
from rvm_hpc.theory.problems.problem import Mode

_HELD = 0.9  # a box holds the fastest growth if one of its modes reaches this much of it
_TRIAL_FACTORS = 2 ** np.arange(-3, 4.1, 0.5)  # times the mode's k: where growth is sought to choose k_max
_MOST_BOX_MODES = 12  # that are solved exactly, to find the box's fastest
_SLACK = 1 + 1e-9  # so that rounding leaves out no k that equals k_max


@dataclass(frozen=True)
class Growth:
    """The fastest growth at one wavevector."""

    rate: float
    k: float
    angle: float  # in degrees


Writer = Callable[[float, int], str]  # of a value, to so many digits


def _in_digits(value: float, digits: int) -> str:
    return f"{value:.{digits}g}"


class Chart:
    """A plasma's modes up to `k_max`, which by default is past all the growth that is found.

    branches        the curves ω(k) along the direction of `mode`
    rates           the fastest growth at each of `ks` and `angles`, with shape (k, angle)
    fastest         the fastest growth anywhere, or None if nothing grows
    box_modes       the k and the angle of each of the box's modes, with shape (count, 2)
    box_ks          the k of those along the direction of `mode`
    fastest_in_box  the mode numbers and the growth of the box's fastest mode, or None

    `track` wraps each long loop, to show its progress.
    """

    def __init__(
        self,
        case: Case,
        mode: int | Sequence[int] = 1,
        k_max: float | None = None,
        points: int = 24,
        track: Callable[[list], Iterable] = iter,
    ) -> None:
        if k_max is not None and not 0 < k_max < np.inf:
            raise CaseError(f"The largest k is {k_max:g}. Give a finite number above 0.")
        self.case, self.plasma, self._track = case, Plasma(case), track
        self.directions = Directions(self.plasma)
        self._tried: list[Growth] = []
        self._warnings: dict[str, str] = {}

        vector = wavevector(case, mode)
        k = float(np.linalg.norm(vector))
        numbers = np.pad(np.atleast_1d(mode), (0, 3))[: len(case.space.length)]
        multiple = np.gcd.reduce(numbers)
        self.longest_mode = numbers // multiple  # of the box, in this direction
        sizes = zip(case.space.highest_modes, self.longest_mode, strict=True)
        highest_multiple = min(highest // abs(number) for highest, number in sizes if number)
        box_ks = k / multiple * np.arange(1, highest_multiple + 1)

        self.k_max = k_max or self._default_k_max(k, box_ks.max(initial=0))
        self._warnings.clear()  # those of the trials, which went further
        self.box_ks = box_ks[box_ks <= _SLACK * self.k_max]
        self.ks = self.k_max * np.arange(1, points + 1) / points
        angles_in_a_quadrant = points * 3 // 8
        widest = self.directions.widest
        self.angles = np.linspace(0, widest, 1 + widest // 90 * angles_in_a_quadrant)

        finer_ks = list(self.k_max * np.arange(1, 2 * points + 1) / (2 * points))
        modes_by_k = [
            without_duplicates(self._modes(size * vector / k, damped=True)) for size in track(finer_ks)
        ]
        self.branches = follow(modes_by_k)
        self.rates = self._rates(self.ks, self.angles)
        self._box_numbers, self.box_modes = self._find_box_modes()
        self.fastest_in_box = self._fastest_in_box()
        self.fastest = self._fastest()

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings.values())

    def verdict(self, wavenumber: Writer = _in_digits, growth: Writer = _in_digits) -> str:
        """Where growth is fastest, and whether the box holds that mode."""
        reach = f"k = {wavenumber(self.k_max, 3)}"
        if not self.fastest:
            return f"Nothing was found to grow up to {reach}."
        rate, k, angle = self.fastest.rate, wavenumber(self.fastest.k, 3), self.fastest.angle
        place = f"k = {k}" + (f", {angle:.0f}° {self.directions.name}" if self.directions.name else "")
        found = f"Up to {reach}, growth is fastest at {place}, with the rate {growth(rate, 4)}."
        if not self.fastest_in_box:
            return f"{found} The box misses it: none of its modes was found to grow."
        numbers, in_box = self.fastest_in_box
        best = f"mode {','.join(map(str, numbers))} grows at {growth(in_box.rate, 4)}"
        if in_box.rate >= _HELD * rate:
            return f"{found} The box holds it: {best}."
        return f"{found} The box misses it: at best, {best}."

    def _modes(self, vector: np.ndarray, damped: bool) -> list[Mode]:
        problem = problem_at(self.plasma, vector)
        modes = problem.modes(damped)
        for warning in problem.warnings:
            kind = re.sub(r"[-\d.,e+ ]", "", warning)  # one of each is kept, whatever its numbers
            self._warnings.setdefault(kind, f"At k = {problem.k:.3g}: {warning}")
        return modes

    def _growth(self, k: float, angle: float) -> Growth:
        modes = self._modes(self.directions.vector(k, angle), damped=False)
        growth = Growth(max((mode.growth_rate for mode in modes), default=0.0), float(k), float(angle))
        self._tried.append(growth)
        return growth

    def _rates(self, ks: np.ndarray, angles: np.ndarray) -> np.ndarray:
        rates = [self._growth(k, angle).rate for k, angle in self._track(list(product(ks, angles)))]
        return np.reshape(rates, (len(ks), len(angles)))

    def _default_k_max(self, k: float, largest_in_box: float) -> float:
        """Past the shortest wave that grows much, or else as far as the box's first few modes."""
        angles = np.arange(0, min(self.directions.widest, 150) + 1, 30)
        rates = self._rates(k * _TRIAL_FACTORS, angles).max(axis=1)
        if rates.any():
            last_that_grows = _TRIAL_FACTORS[rates > rates.max() / 20].max()
            return float(k * np.clip(1.7 * last_that_grows, 2, _TRIAL_FACTORS[-1]))
        return float(np.clip(largest_in_box, 3 * k, 8 * k))

    def _find_box_modes(self) -> tuple[np.ndarray, np.ndarray]:
        """The numbers, and the k and angle, of the box's modes within the chart. Of ±k only one is given."""
        space, k_max = self.case.space, _SLACK * self.k_max
        spacings = 2 * np.pi / np.array(space.length)
        highest = np.minimum(space.highest_modes, k_max // spacings).astype(int)
        numbers = np.indices(2 * highest + 1).reshape(len(highest), -1).T - highest
        numbers = numbers[len(numbers) // 2 + 1 :]  # those after k = 0
        vectors = np.pad(numbers * spacings, ((0, 0), (0, 3 - len(highest))))
        ks, angles = np.linalg.norm(vectors, axis=1), self.directions.angles(vectors)
        inside = (ks <= k_max) & np.isfinite(angles)
        return numbers[inside], np.transpose([ks, angles])[inside]

    def _fastest_in_box(self) -> tuple[tuple[int, ...], Growth] | None:
        """Only the box's modes that grow fastest by interpolation in `rates` are solved."""
        rates, angles = self.rates, self.angles
        if not self.directions.name:  # the interpolator needs two angles
            rates, angles = np.repeat(rates, 2, axis=1), np.array([0, 1])
        interpolator = RegularGridInterpolator((self.ks, angles), rates, bounds_error=False, fill_value=None)
        likeliest = np.lexsort((self.box_modes[:, 0], -interpolator(self.box_modes)))[:_MOST_BOX_MODES]
        growths = {tuple(self._box_numbers[i].tolist()): self._growth(*self.box_modes[i]) for i in likeliest}
        growing = [numbers for numbers, growth in growths.items() if growth.rate]
        if not growing:
            return None
        fastest = max(growing, key=lambda numbers: growths[numbers].rate)
        return fastest, growths[fastest]

    def _fastest_so_far(self) -> Growth:
        return max((one for one in self._tried if one.k <= _SLACK * self.k_max), key=lambda one: one.rate)

    def _fastest(self) -> Growth | None:
        """Climb from the fastest growth so far to the maximum near it."""
        start = self._fastest_so_far()
        if not start.rate:
            return None
        cell = np.array([self.ks[0], self.angles[-1] / max(1, len(self.angles) - 1)])  # of `rates`
        unknowns = 2 if self.directions.name else 1

        def minus_rate(shift_in_cells: np.ndarray) -> float:
            k, angle = np.array([start.k, start.angle]) + cell * np.pad(shift_in_cells, (0, 2 - unknowns))
            k, angle = np.clip(k, start.k / 4, self.k_max), np.clip(angle, 0, self.directions.widest)
            return -self._growth(k, angle).rate

        simplex = (np.eye(unknowns + 1, unknowns, -1) - 0.4) * 0.7  # about the start, and within a cell
        options = {"initial_simplex": simplex, "xatol": 0.02, "fatol": np.inf, "maxfev": 50}
        minimize(minus_rate, np.zeros(unknowns), method="Nelder-Mead", options=options)
        return self._fastest_so_far()
