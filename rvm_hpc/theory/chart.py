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
from rvm_hpc.theory.plasma.geometry import ALIGNED, frame_along, wavevector
from rvm_hpc.theory.plasma.uniform import Plasma
from rvm_hpc.theory.problems.problem import Mode

_HELD = 0.9  # a box holds the fastest growth if one of its modes reaches this much of it
_PROBES = 2 ** np.arange(-3, 4.1, 0.5)  # times the mode's k


@dataclass(frozen=True)
class Growth:
    rate: float
    k: float
    angle: float  # in degrees


class Fan:
    """The directions of k to try, by one angle. Its `name` is empty if they are all alike."""

    def __init__(self, plasma: Plasma) -> None:
        dims, field = plasma.case.momentum_dims, plasma.guide_field
        self._axes, self._about_the_field = np.eye(3)[:2], bool(field.any())
        if dims == 1 or (dims == 2 and field.any()):
            self.name, self.widest = "", 0
        elif field.any():
            self._axes, self.name, self.widest = frame_along(field)[:2], "from B", 90
        else:  # the plane in which the plasma is the less round
            spreads = sum(e.plasma_frequency**2 * (e.sample**2).mean(axis=1) for e in plasma.species)
            unlike = abs(np.log(np.divide(spreads, np.take(spreads, 0))))
            other = 2 if dims == 3 and unlike[2] > unlike[1] + 0.3 else 1
            self._axes, self.name, self.widest = np.eye(3)[[0, other]], f"from x towards {'xyz'[other]}", 180

    def vector(self, k: float, angle: float) -> np.ndarray:
        parts = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
        return k * np.where(abs(parts) > ALIGNED, parts, 0) @ self._axes

    def angles(self, vectors: np.ndarray) -> np.ndarray:
        """Of these wavevectors, and NaN for any that is like none of the fan."""
        sizes, (along, across) = np.linalg.norm(vectors, axis=1), self._axes @ vectors.T
        if self._about_the_field or not self.name:
            return np.degrees(np.arccos(np.minimum(abs(along) / sizes, 1))) * bool(self.name)
        return np.where(
            np.isclose(np.hypot(along, across), sizes, atol=0),
            np.degrees(np.arctan2(across, along)) % 180,
            np.nan,
        )


class Chart:
    """`branches` run along the direction of `mode`, and `rates` are the fastest at each of `ks` and `angles`.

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
        self.fan = Fan(self.plasma)
        self._tried: list[Growth] = []
        self._warnings: dict[str, str] = {}
        self.mode = np.pad(np.atleast_1d(mode), (0, 3))[: len(case.space.length)]
        vector = wavevector(case, mode)
        k = float(np.linalg.norm(vector))
        # The multiples of the longest wave in this direction that the box holds.
        longest = self.mode // np.gcd.reduce(self.mode)
        count = min((n - 1) // 2 // abs(m) for n, m in zip(case.space.points, longest, strict=True) if m)
        self.held_along = k / np.gcd.reduce(self.mode) * np.arange(1, count + 1)

        self.k_max = k_max or self._range(k)
        self._warnings.clear()  # those of the probes, which went further
        self.ks = self.k_max * np.arange(1, points + 1) / points
        self.angles = np.linspace(0, self.fan.widest, 1 + self.fan.widest // 90 * (points * 3 // 8))
        line = self.k_max * np.arange(1, 2 * points + 1) / (2 * points)
        self.branches = follow(
            [without_duplicates(self._modes(size * vector / k, True)) for size in track(list(line))]
        )
        self.rates = self._rates(self.ks, self.angles)
        self._numbers, self.held = self._held_modes()
        self.fastest_held = self._fastest_held()
        self.fastest = self._fastest()

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings.values())

    def verdict(self) -> str:
        """Where growth is fastest, and whether the box holds that mode."""
        if not self.fastest:
            return f"Nothing was found to grow up to k = {self.k_max:.3g}."
        rate, k, angle = self.fastest.rate, self.fastest.k, self.fastest.angle
        place = f"k = {k:.3g}" + (f", {angle:.0f}° {self.fan.name}" if self.fan.name else "")
        found = f"Up to k = {self.k_max:.3g}, growth is fastest at {place}, with the rate {rate:.4g}."
        if not self.fastest_held:
            return f"{found} The box misses it: none of its modes was found to grow."
        numbers, held = self.fastest_held
        best = f"mode {','.join(map(str, numbers))} grows at {held.rate:.4g}"
        if held.rate >= _HELD * rate:
            return f"{found} The box holds it: {best}."
        return f"{found} The box misses it: at best, {best}."

    def _modes(self, vector: np.ndarray, damped: bool) -> list[Mode]:
        problem = problem_at(self.plasma, vector)
        modes = problem.modes(damped)
        for warning in problem.warnings:  # one of each kind, whatever its numbers
            self._warnings.setdefault(
                re.sub(r"[-\d.,e+ ]", "", warning), f"At k = {problem.k:.3g}: {warning}"
            )
        return modes

    def _growth(self, k: float, angle: float) -> Growth:
        rate = max((mode.growth_rate for mode in self._modes(self.fan.vector(k, angle), False)), default=0.0)
        self._tried.append(Growth(rate, float(k), float(angle)))
        return self._tried[-1]

    def _rates(self, ks: np.ndarray, angles: np.ndarray) -> np.ndarray:
        rates = [self._growth(k, angle).rate for k, angle in self._track(list(product(ks, angles)))]
        return np.reshape(rates, (len(ks), len(angles)))

    def _range(self, k: float) -> float:
        """Past the shortest wave that grows much, or else as far as the box's first few modes."""
        rates = self._rates(k * _PROBES, np.arange(0, min(self.fan.widest, 150) + 1, 30)).max(axis=1)
        if rates.any():
            return float(k * np.clip(1.7 * _PROBES[rates > rates.max() / 20].max(), 2, _PROBES[-1]))
        return float(np.clip(self.held_along.max(initial=0), 3 * k, 8 * k))

    def _held_modes(self) -> tuple[np.ndarray, np.ndarray]:
        """The numbers, and the k and angle, of the box's modes within the chart. Of ±k only one is given."""
        space = self.case.space
        spacings = 2 * np.pi / np.array(space.length)
        highest = np.minimum((np.array(space.points) - 1) // 2, self.k_max * (1 + 1e-9) // spacings).astype(
            int
        )
        numbers = np.indices(2 * highest + 1).reshape(len(highest), -1).T - highest
        numbers = numbers[len(numbers) // 2 + 1 :]
        vectors = np.pad(numbers * spacings, ((0, 0), (0, 3 - len(highest))))
        places = np.transpose([np.linalg.norm(vectors, axis=1), self.fan.angles(vectors)])
        inside = (places[:, 0] <= self.k_max * (1 + 1e-9)) & np.isfinite(places[:, 1])
        return numbers[inside], places[inside]

    def _fastest_held(self) -> tuple[tuple[int, ...], Growth] | None:
        """The map says which of the box's modes are worth solving."""
        rates = self.rates if self.fan.name else np.repeat(self.rates, 2, axis=1)
        grid = (self.ks, self.angles if self.fan.name else [0, 1])
        likely = RegularGridInterpolator(grid, rates, bounds_error=False, fill_value=None)(self.held)
        order = np.lexsort((self.held[:, 0], -likely))[:12]
        solved = [(tuple(self._numbers[i].tolist()), self._growth(*self.held[i])) for i in order]
        return max((one for one in solved if one[1].rate), key=lambda one: one[1].rate, default=None)

    def _fastest(self) -> Growth | None:
        def best() -> Growth:
            return max(
                (one for one in self._tried if one.k <= self.k_max * (1 + 1e-9)), key=lambda one: one.rate
            )

        if not (start := best()).rate:
            return None
        steps = np.array([self.ks[0], self.angles[-1] / max(1, len(self.angles) - 1)])
        size = 2 if self.fan.name else 1

        def decay(shift: np.ndarray) -> float:
            k, angle = np.array([start.k, start.angle]) + steps * np.pad(shift, (0, 2 - size))
            return -self._growth(np.clip(k, start.k / 4, self.k_max), np.clip(angle, 0, self.fan.widest)).rate

        simplex = (np.eye(size + 1, size, -1) - 0.4) * 0.7
        options = {"initial_simplex": simplex, "xatol": 0.02, "fatol": np.inf, "maxfev": 50}
        minimize(decay, np.zeros(size), method="Nelder-Mead", options=options)
        return best()
