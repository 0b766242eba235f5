"""The reasons for caution that a fit's note gives. Each function returns a sentence or two, or nothing."""

import numpy as np
import xarray as xr

from rvm_hpc.analysis.fit.linear_phase import Choice, Estimate
from rvm_hpc.analysis.history import case_of
from rvm_hpc.case import Case
from rvm_hpc.numerics.assumptions import Assumption, keys_that_break

_NOTABLE_LOSS = 1e-3  # of a wave's amplitude


def unclean(name: str, choice: Choice) -> str:
    """`name` says which mode of which field was fitted."""
    if not choice.clean:
        return (
            f"{name} shows no clean exponential, so these numbers are a guess. A smaller seed, a longer run, "
            "a shorter output.fields_every or another window may give one."
        )
    if rest := choice.unsettled:
        return (
            f"{name} also holds something that is no clean exponential, with a frequency near "
            f"{rest.unsigned.real:.3g} and a rate near {rest.unsigned.imag:.3g}. A longer run may settle it."
        )
    return ""


def aliased(wave: Estimate, true_omega: complex | None, interval: float) -> str:
    if true_omega == wave.omega:
        return ""
    if true_omega is None:
        return (
            f"The frequency may be aliased, since the records are {interval:g} apart. "
            "Shorten output.fields_every."
        )
    return (
        f"Records that are {interval:g} apart alias this frequency to {wave.unsigned.real:.4g}. "
        "The true one was found from the time derivatives that they hold. With output.fields_every below "
        f"{np.pi / abs(true_omega.real):.2g}, the records would show it directly."
    )


def numerically_damped(history: xr.Dataset, k: tuple[float, ...], damping_rate: float, end: float) -> str:
    """For a wave across a guide field that has decayed by the time `end`, with no physical cause.

    Landau and cyclotron damping need particles to stream through the wave along B. Across B they only gyrate,
    and interpolation on the momentum grid takes a little from the wave in every turn.
    """
    if damping_rate * end < _NOTABLE_LOSS or "kinetic_energy" not in history:
        return ""
    case = case_of(history)
    if case is None or keys_that_break(case, *Assumption):
        return ""
    field = _guide_field(history, case)
    if not (strength := np.linalg.norm(field)):
        return ""
    k_along_field = abs(np.dot(k, field[: len(k)])) / strength
    gyrating = []
    for name, species in case.species.items():
        energy, particles = (
            float(history[key].sel(species=name)[0]) for key in ("kinetic_energy", "particles")
        )
        if species.charge and particles > 0:
            speed = np.sqrt(2 * abs(energy) / (species.mass * particles * case.momentum_dims))
            if k_along_field * speed * end > 1:
                return ""
            if abs(species.charge) / species.mass * strength * end > 2 * np.pi:
                gyrating.append(f"species.{name}.points")
    if not gyrating:
        return ""
    return (
        "A wave across the guide field has no Landau damping, so this damping may be numerical. "
        f"Raise {' and '.join(gyrating)}, or shorten time.step, to see whether it is real."
    )


def _guide_field(history: xr.Dataset, case: Case) -> np.ndarray:
    """The mean B of the first record, plus any constant external B."""
    field = np.zeros(3)
    for axis, name in enumerate(("Bx", "By", "Bz")):
        if name in history:
            field[axis] += float(history[name][0].mean())
        if name in case.external and not case.external[name].variables:
            field[axis] += float(case.external[name]())
    return field
