"""What linear theory predicts for a fitted mode."""

import logging
import tomllib
from functools import lru_cache
from math import pi, remainder

from rvm_hpc.analysis.fit.mode import Fit
from rvm_hpc.analysis.fourier import mode_label
from rvm_hpc.case import Case, load_case
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.theory import Mode, linear_modes
from rvm_hpc.theory.modes import problem_at
from rvm_hpc.theory.plasma.geometry import wavevector
from rvm_hpc.theory.plasma.uniform import Plasma

logger = logging.getLogger(__name__)


class Theory:
    """The roots of one case, found once for each mode. Where theory does not apply there are none."""

    def __init__(self, case: Case | None) -> None:
        self._case = case
        self._roots: dict[tuple[int, ...], list[Mode]] = {}

    def beside(self, fit: Fit) -> Mode | None:
        """The root nearest to the fit, on a branch that shows in the fitted field. Aliases count as near."""
        if self._case is None or not any(fit.mode):
            return None
        if fit.mode not in self._roots:
            try:
                self._roots[fit.mode] = linear_modes(self._case, fit.mode)
            except (CaseError, RunError) as error:
                logger.info("No linear theory for mode %s: %s", mode_label(fit.mode), error)
                self._roots[fit.mode] = []
        step = self._case.time.step
        sampling = 2 * pi / (self._case.cadence(self._case.output.fields_every) * step)

        def distance(root: Mode) -> float:
            seen, fitted = (abs(remainder(one.frequency, sampling)) for one in (root, fit))
            return abs(complex(seen - fitted, root.growth_rate - fit.growth_rate))

        nearest = min(
            (root for root in self._roots[fit.mode] if _shows_in(root, fit)), key=distance, default=None
        )
        # Theory's wave is faster than the records can show, and the fitted one is not.
        if nearest and abs(nearest.frequency) > sampling / 2 >= fit.frequency:
            longest = pi / abs(nearest.frequency)
            keys = "time.step and output.fields_every" if step >= longest else "output.fields_every"
            logger.warning(
                "The fitted frequency %.4g looks like an alias of theory's %.4g: the records are too far "
                "apart. Set %s below %.2g to see it directly.",
                *(fit.frequency, abs(nearest.frequency), keys, longest),
            )
        return nearest


def _shows_in(root: Mode, fit: Fit) -> bool:
    """Whether a wave of this branch can show in the fitted field."""
    axes_of_k = {axis for axis, number in zip("xyz", fit.mode, strict=False) if number}
    vector, component = fit.field[:-1], fit.field[-1]
    if root.branch == "longitudinal":  # in a guide field its current has every component
        return vector != "B" and (vector != "E" or component in axes_of_k)
    if root.branch == "transverse":
        return vector == "B" or (vector in ("E", "J") and axes_of_k != {component})
    return True


def is_uniform(case: Case) -> bool:
    """Whether the case is a small ripple on a plasma that theory can describe."""
    try:
        return Plasma(case).uniform
    except (CaseError, RunError):
        return False


def waves_of(case: Case, mode: tuple[int, ...]) -> list[Mode]:
    """The roots of both signs of frequency, with no warning logged. A plasma that is not uniform has none."""
    return _waves(case.to_toml(), mode)


@lru_cache(maxsize=64)  # each field's spectrum asks for the same ones
def _waves(text: str, mode: tuple[int, ...]) -> list[Mode]:
    try:
        plasma = Plasma(load_case(tomllib.loads(text)))
        return problem_at(plasma, wavevector(plasma.case, mode)).modes() if plasma.uniform else []
    except (CaseError, RunError):
        return []
