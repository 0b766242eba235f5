"""What the semi-implicit method refuses: light, too long a step, and the loss of a wave by accident."""

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.names import rounded_down
from rvm_hpc.case.plasma.sampling import faults_left_to_the_run, scattered, scattered_times
from rvm_hpc.case.plasma.semi_implicit import (
    highest_plasma_frequency,
    initial_limit,
    steps_over_plasma_period,
)
from rvm_hpc.checks.drivers import sampled_drivers
from rvm_hpc.checks.survey import Survey
from rvm_hpc.errors import CaseError

NOT_FOLLOWED = "plasma oscillations and light are not followed"

_ADVISED_PLASMA_PHASE = 0.8  # ω_p dt, for the method that follows them
_SLACK = 1.02  # on the limit of the step, since another momentum grid gives a slightly different speed
_ERROR_OF_SUMS = 1e-3  # of the species' own charges or currents, in what is left when they should cancel
_ROUNDING = 1e-13
_MOST_SHORTENING = 4  # of the step, from one run to one that starts from it
_TIMES = 1024  # at which a driver is looked at


def refuse_unsuitable_step(case: Case) -> None:
    """Raise `CaseError` if the case has the semi-implicit method, and should not start with it."""
    if case.scheme.is_canonical and case.leaves_out("scheme.method") and steps_over_plasma_period(case):
        raise CaseError(
            f"{_stepping_over(case)}, but canonical momentum follows both. "
            f"Set time.step = {_following_step(case):g} or less."
        )
    if case.scheme.method != "semi-implicit":
        return
    dt, is_default = case.time.step, case.leaves_out("scheme.method")
    if is_default and (waves := fast_waves(case)):
        raise CaseError(f"{_stepping_over(case)}, but {waves}. {_cure_for_lost_waves(case)}")
    if tables := _tables_for_light(case):
        raise CaseError(f'scheme.method: "semi-implicit" follows no light, so it cannot have {tables}.')
    limit = initial_limit(case)
    if dt > _SLACK * limit.step:
        is_of_no_use = is_default and limit.step < _following_step(case)
        passing = _following_step(case) if is_of_no_use else rounded_down(limit.step)
        raise CaseError(
            f"time.step = {dt:g} is too long for the semi-implicit method, which steps over the plasma "
            f"period but must still follow {limit.cause}. Set time.step = {passing:g} or less."
        )


def refuse_unasked_change(case: Case, earlier_step: float) -> None:
    """For a case that would be semi-implicit by default, but starts from a run that was not."""
    if case.time.step > earlier_step:
        raise CaseError(
            f"{_stepping_over(case)}, but the run in start.run followed them. {_cure_for_lost_waves(case)}"
        )


def refuse_release_of_charge(case: Case, earlier_step: float) -> None:
    """For a case that starts from a semi-implicit run, in which the dielectric screens some charge.

    A much shorter step screens much less, and what is left would fling the electrons about.
    """
    shortest = earlier_step / _MOST_SHORTENING
    if case.scheme.method != "semi-implicit" or case.time.step < 0.999 * shortest:
        raise CaseError(
            "start.run: that run was semi-implicit, so its plasma holds a charge that only a like step of "
            f'that method screens. Set scheme.method = "semi-implicit", and time.step = {shortest:g} or more.'
        )


def _stepping_over(case: Case) -> str:
    dt = case.time.step
    return f"At time.step = {dt:g}, where ω_p dt = {highest_plasma_frequency(case) * dt:.3g}, {NOT_FOLLOWED}"


def _cure_for_lost_waves(case: Case) -> str:
    other = "" if _tables_for_light(case) else ' To do without, set scheme.method = "semi-implicit".'
    return f"Set time.step = {_following_step(case):g} or less.{other}"


def _following_step(case: Case) -> float:
    return rounded_down(1.001 * _ADVISED_PLASMA_PHASE / highest_plasma_frequency(case))


def _tables_for_light(case: Case) -> str:
    return " or ".join(f"[{name}]" for name in ("laser", "absorber", "detector") if getattr(case, name))


def fast_waves(case: Case) -> str | None:
    """In words, how the case seeds or drives mainly plasma oscillations or light. None if it does not."""
    if tables := _tables_for_light(case):
        return f"{tables} needs light"
    with faults_left_to_the_run():
        if key := _fast_driver(case):
            return f"{key} changes fast enough to drive them"
        if case.start is None and (waves := _fast_seed(Survey(case))):
            return f"most of the seed is {waves}"
    return None


def _fast_driver(case: Case) -> str | None:
    """The key of a driver whose frequency is over about 0.6 ω_p.

    Delays that are spread over 2/ω_p change such a wave by half of its mean square, and a faster one by more.
    """
    times = scattered_times(case, _TIMES)
    delays = 2 * scattered(_TIMES, 1)[0] / max(highest_plasma_frequency(case), 1 / case.time.end)
    for formula, arguments in sampled_drivers(case):
        if "t" in formula.variables:
            now, later = (formula(**arguments, t=t) for t in (times, times + delays))
            if np.mean((later - now) ** 2) > np.mean(now**2 + later**2) / 4:
                return formula.key
    return None


def _fast_seed(survey: Survey) -> str | None:
    """Compare the energy that plasma oscillations and light have with that of the whole disturbance.

    Theirs is in E, and in any current that no B holds. A B alone is the usual seed of a slow wave.
    """
    case, modes = survey.case, survey.modes
    c = case.physics.c if np.isfinite(case.physics.c) else 0.0  # at c = inf, only Ex and its like have energy
    frequency_squared = survey.plasma_frequency_squared.mean()

    def in_frames(vector: np.ndarray) -> np.ndarray:
        """The modes but the mean, as (modes, direction), of which the first is along k."""
        padded = np.pad(vector, ((0, 3 - len(vector)), (0, 0)))
        return modes.to_frames(np.stack([modes.of(part) for part in padded], axis=1))[1:]

    def uncancelled(parts: list[np.ndarray], scale: float) -> np.ndarray:
        error = _ERROR_OF_SUMS * np.abs(parts).sum(axis=0) + _ROUNDING * scale
        return np.maximum(np.abs(np.sum(parts, axis=0)) - error, 0.0)

    species, k = survey.occupied, modes.wavenumber[1:]
    if not species:
        return None
    charges = [one.species.charge * modes.of(one.density)[1:] for one in species]
    gross_charge = sum(abs(one.species.charge) * one.mean_density for one in species)
    charge = uncancelled(charges, gross_charge) * (case.physics.background != "matched")
    current = uncancelled([one.species.charge * in_frames(one.flux) for one in species], survey.gross_current)
    magnetic = c * np.linalg.norm(in_frames(survey.magnetic)[:, 1:], axis=1)
    free_current = np.maximum(np.linalg.norm(current[:, 1:], axis=1) - c * k * magnetic, 0.0) * (c > 0)
    electric = np.sum(np.abs(in_frames(survey.electric)[:, 1:]) ** 2) * (c > 0)

    oscillations = np.sum((charge / k) ** 2 + current[:, 0] ** 2 / frequency_squared)
    if case.physics.mean_current == "keep" and not case.boundary:  # the whole box can then oscillate
        oscillations += np.sum(survey.net_current**2) / frequency_squared / 2
        oscillations += np.sum(survey.electric.mean(axis=1) ** 2) / 2
    light = electric + np.sum(free_current**2 / (frequency_squared + (c * k) ** 2))
    whole = np.sum((charge / k) ** 2 + magnetic**2) + electric
    for one in species:
        density, temperature = one.mean_density, one.local_temperature
        flow = one.flux - one.drift[:, None] * one.density
        whole += one.species.mass * np.sum(flow**2, axis=0).mean() / density / 2
        whole += one.density.var() * temperature.mean() / density / 2
        whole += case.momentum_dims * density * temperature.var() / (temperature.mean() or 1.0) / 4
    # Light has at least as much energy in E as in B, and counts even beside a large profile of density.
    if electric > np.sum(magnetic**2) / 2 + _ROUNDING * whole or light + oscillations > whole / 2 > 0:
        return "light" if light > oscillations else "a plasma oscillation"
    return None
