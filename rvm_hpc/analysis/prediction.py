"""What linear theory predicts for a fitted mode."""

import logging
from math import pi, remainder

from rvm_hpc.analysis.fit import Fit
from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.theory import Mode, linear_modes

logger = logging.getLogger(__name__)

LONGITUDINAL = ("Ex", "Jx", "density")


class Theory:
    """The roots of one case, found once for each mode. Where theory does not apply there are none."""

    def __init__(self, case: Case | None) -> None:
        self._case = case
        self._roots: dict[int, list[Mode]] = {}

    def beside(self, fit: Fit) -> Mode | None:
        """The root nearest to the fit, on a branch that moves the fitted field."""
        number, *across = fit.mode
        if self._case is None or number < 1 or any(across):
            return None
        if number not in self._roots:
            try:
                self._roots[number] = linear_modes(self._case, number)
            except (CaseError, RunError) as error:
                logger.info("No linear theory for mode %d: %s", number, error)
                self._roots[number] = []
        other_branch = "transverse" if fit.field in LONGITUDINAL else "longitudinal"
        sampling = 2 * pi / (self._case.cadence(self._case.output.fields_every) * self._case.time.step)

        def distance(root: Mode) -> float:
            seen = abs(remainder(root.frequency, sampling))
            return abs(complex(seen - fit.frequency, root.growth_rate - fit.growth_rate))

        nearest = min(
            (root for root in self._roots[number] if root.branch != other_branch), key=distance, default=None
        )
        if nearest and abs(nearest.frequency) > sampling / 2:
            logger.warning(
                "The fitted frequency %.4g looks like theory's %.4g, folded by rows too far apart. Set "
                "output.fields_every below %.2g to see it as it is.",
                *(fit.frequency, abs(nearest.frequency), pi / abs(nearest.frequency)),
            )
        return nearest
