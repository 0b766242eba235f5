"""The warning that the kick upsets the balance of E against v × B on a fast species."""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.case.names import rounded_down
from rvm_hpc.case.plasma.population import Population
from rvm_hpc.checks.survey import Survey

_ADVISED_GAMMA_ERROR = 0.0025  # relative
_FAST = 0.5  # v²/c²


def false_force(survey: Survey) -> Iterator[str]:
    """Warn where E balances v × B on a fast species, since γ² multiplies any error of that balance."""
    case, scheme = survey.case, survey.case.scheme
    if scheme.order == 4 or not case.physics.inverse_c2 or not survey.external_electric:
        return
    corrects_drift = scheme.method in ("corrected", "semi-implicit", "coupled") and scheme.order == 2
    for one in survey.occupied:
        error = _gamma_error(survey, one, corrects_drift)
        if survey.fails("false force", error):
            advised = rounded_down(case.time.step * (_ADVISED_GAMMA_ERROR / error) ** (1 / scheme.order))
            other_cure = "" if corrects_drift else ", or the default scheme.method and scheme.order"
            yield (
                f"E nearly cancels v × B on {one.name}, and at this step the scheme leaves a false force "
                f"that will swing their γ by about {error:.1%}. Set time.step = {advised:g} or "
                f"less{other_cure}."
            )


def _gamma_error(survey: Survey, one: Population, corrects_drift: bool) -> float:
    """The largest relative oscillation of γ that the kick causes, where a fast species drifts at E × B/B²."""
    case, rows = survey.case, one.present
    electric = (survey.electric + survey.external_electric[0])[:, rows]
    magnetic = survey.total_magnetic[0][:, rows]
    velocity = np.zeros((3, len(rows)))
    velocity[: case.momentum_dims] = one.flux[:, rows] / one.density[rows]
    v_cross_b = np.cross(velocity, magnetic, axis=0)
    is_balanced = np.linalg.norm(electric + v_cross_b, axis=0) < 0.5 * np.linalg.norm(v_cross_b, axis=0)

    beta_squared = np.sum(velocity**2, axis=0) * case.physics.inverse_c2
    half_turn = abs(one.species.charge / one.species.mass) * np.hypot.reduce(magnetic) * case.time.step / 2
    if case.scheme.order == 1:
        errors = half_turn * np.sqrt(beta_squared)
    else:
        errors = half_turn**2 * np.abs(2 / 3 - beta_squared) * beta_squared
    if corrects_drift:  # exactly so at the species' mean of 1/γ², which leaves the departure from that mean
        inverse_gamma_squared = 1 - np.minimum(beta_squared, 1 - 1e-15)
        mean = np.average(inverse_gamma_squared, weights=one.density[rows])
        errors *= np.abs(inverse_gamma_squared - mean) / inverse_gamma_squared
    return float(errors[is_balanced & (beta_squared > _FAST)].max(initial=0.0))
