"""The lines of `rvm-hpc check` about what a case describes: its box, its scheme and each species."""

from collections.abc import Iterable, Iterator
from math import inf, pi

from rvm_hpc.case import Case, load_case
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.names import rounded_down
from rvm_hpc.case.plasma.population import Population
from rvm_hpc.case.plasma.semi_implicit import highest_plasma_frequency, initial_limit
from rvm_hpc.case.plasma.tangential_field import tangential_field
from rvm_hpc.checks.collisions import cost_of_absent_axes, scatterings
from rvm_hpc.checks.resolution import narrowest_widths
from rvm_hpc.checks.semi_implicit import NOT_FOLLOWED, fast_waves
from rvm_hpc.checks.survey import Survey
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.corrected import LARGEST_LIGHT_PHASE

Lines = Iterator[tuple[str, str]]  # each a label, which may be empty, and its text

_NEGLIGIBLE = 1e-7  # of the scale of a quantity
# The highest of a quantity over its lowest or its mean, above which the report says that it varies.
_VARIES, _DENSITY_VARIES, _RATE_VARIES = 1.1, 1.2, 1.001
# For advice to take the semi-implicit method. At half its limit, the fastest of its waves are a few % off.
_SHARE_OF_LIMIT, _FEWEST_STEPS, _COST_OF_A_STEP, _NOTABLE_GAIN = 0.5, 100, 1.2, 5


def case_lines(survey: Survey) -> Lines:
    yield from _box_lines(survey)
    yield from _scheme_lines(survey)
    yield from _field_lines(survey)


def _box_lines(survey: Survey) -> Lines:
    case, space, boundary = survey.case, survey.case.space, survey.case.boundary
    points = f"{as_product(space.points)} points"
    if survey.space.shape != space.points:
        points += f" (sampled on {as_product(survey.space.shape)})"
    yield "box", f"{space.dims}D{case.momentum_dims}V, {points}, length {as_product(space.length)}"
    if boundary:
        voltage = f", at a voltage of {boundary.voltage.text}" if boundary.voltage else ""
        yield "ends of x", f"{' and '.join(boundary.x)}, {boundary.circuit}{voltage}"
        for name, species in case.species.items():
            if species.boundary:
                yield "", f"but for {name}, {' and '.join(species.boundary)}"
        for name, ends in zip(("Ey", "Ez"), tangential_field(case).T[1:], strict=True):
            if ends.any():
                yield f"{name} at the ends", f"{ends[0]:.4g} and {ends[1]:.4g}"
        for table in case.emission.values():
            where = "both walls" if table.wall == "both" else f"the {table.wall} wall"
            what = "itself, elastically" if table.is_elastic else table.emitted
            yield "emission", f"at {where}, {table.incident} to {what}, with a yield of {table.yield_.text}"


def _scheme_lines(survey: Survey) -> Lines:
    case, scheme, physics = survey.case, survey.case.scheme, survey.case.physics
    yield "physics", f"c = {physics.c:g}, {'relativistic' if physics.inverse_c2 else 'γ = 1'}"
    integrator = f"substeps = {scheme.substeps}" if scheme.method == "h-split" else scheme.maxwell
    parts = scheme.method, f"order {scheme.order}", integrator, f"degree {scheme.interpolation}"
    yield "scheme", ", ".join(filter(None, parts)) + ", canonical transverse momentum" * scheme.is_canonical
    if scheme.method == "corrected" and case.can_have_light:
        yield "light", _light_that_is_kept(case)
    is_local = scheme.streaming == "local"
    local = f"local, degree {scheme.space_interpolation}" + ", f kept positive" * scheme.positive
    yield "streaming", local if is_local else "spectral"
    yield "steps", f"{case.steps_to_take} of {case.time.step:g}, to t = {case.time.steps * case.time.step:g}"
    yield from _semi_implicit_lines(case)


def _semi_implicit_lines(case: Case) -> Lines:
    """The method's limit on the step, if the case has that method or would gain much by it."""
    limit = initial_limit(case)
    step = rounded_down(min(_SHARE_OF_LIMIT * limit.step, case.time.end / _FEWEST_STEPS))
    gain = step / case.time.step / _COST_OF_A_STEP
    if case.scheme.method == "semi-implicit":
        yield "", NOT_FOLLOWED
        if limit.step < inf:
            yield "longest step", f"{rounded_down(limit.step):g}, set by {limit.cause}"
    elif gain >= _NOTABLE_GAIN and step * highest_plasma_frequency(case) > 1 and not fast_waves(case):
        settings = 'scheme.method = "semi-implicit"'
        if "time.step" in case.automatic:  # it stays so, and then resolves collisions and drivers too
            gain *= _automatic_semi_implicit_step(case) / step
        else:
            settings += f" with time.step = {step:g}"
        if gain >= _NOTABLE_GAIN:
            yield "faster", f"{settings} would be {rounded_down(gain):g} times as fast, but {NOT_FOLLOWED}"


def _automatic_semi_implicit_step(case: Case) -> float:
    """0 if the case cannot have that method."""
    try:
        return load_case(case, {"scheme.method": "semi-implicit"}).time.step
    except CaseError:
        return 0.0


def _light_that_is_kept(case: Case) -> str:
    space = case.space.mirrored() if case.boundary else case.space
    highest_k = LARGEST_LIGHT_PHASE / (case.physics.c * case.time.step)
    if space.k_max <= highest_k:
        return "kept in every mode"
    if highest_k < 2 * pi / max(space.length):
        return "too fast for the step in every mode, so B and the induced E follow the current"
    return f"kept up to k = {highest_k:.3g}; beyond that, B and the induced E follow the current"


def _field_lines(survey: Survey) -> Lines:
    case, physics = survey.case, survey.case.physics
    net_charge = survey.charge.mean()
    gross_charge = sum(abs(one.species.charge * one.mean_density) for one in survey.populations)
    if physics.background == "none":
        yield "net charge", f"{_vector([net_charge], gross_charge)}, with no background"
    else:
        yield "background charge", f"{_vector([-net_charge], gross_charge)}, {physics.background}"

    current = _vector(survey.net_current[: case.momentum_dims])
    if physics.mean_current == "steady" and not case.boundary:
        initial = f"{current}, cancelled by a fixed return current" if survey.net_current.any() else "none"
        yield "net current", f"{initial}; any change of it drives a uniform E"
    elif not survey.net_current.any():
        yield "net current", "none"
    elif case.boundary:
        yield "net current", f"{current}, between the walls"
    elif physics.mean_current == "remove":
        yield "net current", f"{current}, removed from Ampère's law"
    else:
        yield "net current", f"{current}, kept, so it drives a uniform E"

    if survey.guide_field.any():
        yield "guide field", _vector(survey.guide_field)


def species_lines(survey: Survey, one: Population) -> Lines:
    species = one.species
    yield "charge, mass", f"{species.charge:g}, {species.mass:g}"
    yield (
        "momentum grid",
        f"{as_product(species.points)}, {_vector(species.p_min)} to {_vector(species.p_max)}",
    )
    lowest, highest = f"{one.density.min():.4g}", f"{one.density.max():.4g}"
    yield (
        "density",
        f"{one.mean_density:.6g}" + (f", from {lowest} to {highest}" if lowest != highest else ""),
    )
    if one.mean_density > 0:
        yield from _thermal_lines(survey, one)
        yield from _plasma_scale_lines(survey, one)
        yield from _gyration_lines(survey, one)
        yield from _collision_lines(survey, one)
    if species.acceleration:
        yield "acceleration", ", ".join(formula.text for formula in species.acceleration)
    if acts(species.loss):
        yield "loss", f"at the rate {species.loss.text}"
    if species.source and species.source.readings:
        yield "source", f"follows {', '.join(sorted(species.source.readings))}"
    elif source := survey.sources.get(one.name):
        yield (
            "source",
            f"a density of {_vector([source.mean_density], abs(source.density).max())} in unit time",
        )


def _thermal_lines(survey: Survey, one: Population) -> Lines:
    yield "drift velocity", _vector(one.drift, float(one.thermal_speed.max()))
    local = one.local_temperature[one.present]
    spread = f", from {local.min():.4g} to {local.max():.4g}" if local.max() > _VARIES * local.min() else ""
    yield "temperature", _vector(one.temperature) + spread
    yield "thermal width", f"{_vector(narrowest_widths(survey, one), digits=3)} cells"


def _plasma_scale_lines(survey: Survey, one: Population) -> Lines:
    if not one.plasma_frequency:
        return
    case, debye_lengths = survey.case, one.debye_lengths
    is_uniform = (
        debye_lengths.max() < _VARIES * debye_lengths.min()
        and one.density.max() < _DENSITY_VARIES * one.mean_density
    )
    if is_uniform:
        yield "Debye length", _vector((one.temperature / (one.mean_density * one.species.charge**2)) ** 0.5)
        frequency, where = one.plasma_frequency, ""
    else:
        yield "Debye length", f"{debye_lengths.min():.4g} where it is shortest"
        frequency, where = (one.response * one.density.max()) ** 0.5, " where it is densest"
    yield "plasma frequency", _frequency(survey, frequency, where)
    if case.can_have_light:
        yield "skin depth", f"{case.physics.c / frequency:.4g}{where}"


def _gyration_lines(survey: Survey, one: Population) -> Lines:
    field, where = survey.guide_strength, ""
    if survey.strongest_field > _VARIES * field:
        field, where = survey.strongest_field, " where B is strongest"
    if field:
        yield "gyrofrequency", _frequency(survey, abs(one.gyrofrequency(field)), where)


def _collision_lines(survey: Survey, one: Population) -> Lines:
    for scattering in scatterings(survey, of=one):
        if not (rate := scattering.rates.max()):
            continue
        relation = "up to" if rate > _RATE_VARIES * scattering.rates.min() else "="
        text = f"ν {relation} {rate:.4g}, ν dt {relation} {rate * survey.case.time.step:.3g}"
        if scattering.operator == "relaxation":
            yield "relaxation", text
        else:
            section = scattering.formula.key.removesuffix(".rate")
            yield section, f"{scattering.operator}, {text}, mean free path {scattering.mean_free_path:.3g}"
    for text in cost_of_absent_axes(survey, of=one):
        yield "", text


def as_product(values: Iterable[float]) -> str:
    """As in "64 × 32"."""
    return " × ".join(f"{value:.8g}" if isinstance(value, int) else f"{value:.4g}" for value in values)


def _vector(values: Iterable[float], scale: float = 0.0, digits: int = 4) -> str:
    """As in "(1, 0.5)", or a lone number. What is negligible beside `scale` shows as 0."""
    texts = [f"{value:.{digits}g}" if abs(value) > _NEGLIGIBLE * scale else "0" for value in values]
    return texts[0] if len(texts) == 1 else f"({', '.join(texts)})"


def _frequency(survey: Survey, omega: float, where: str) -> str:
    return f"{omega:.4g}{where}, or {omega * survey.case.time.step:.3g} radians a step"
