"""The earlier run that a case starts from: what the two must share, and a case for reading its state.

`settings` are what `Case.flat` gave for that run, read back from JSON.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from rvm_hpc.case.changes import Settings, members, shown_setting
from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.loading import load_case
from rvm_hpc.case.model import Case
from rvm_hpc.case.upgrade import FORMER_DEFAULTS
from rvm_hpc.errors import CaseError

_KEYS_OF_A_BARE_SPECIES = ("charge", "mass", "p_min", "p_max", "points", "f", "inflow", "boundary")


def misfits(case: Case, settings: Settings) -> Iterator[str]:
    """Each way in which the earlier run's state would mean something else in `case`."""
    new, names = case.flat(), members("species", settings)
    keys = ["space.length", "physics.background"]
    keys += [f"species.{name}.{key}" for name in names if name in case.species for key in ("charge", "mass")]
    for key in keys:
        if not is_same_value(settings[key], new[key]):
            yield f"{key} was {shown_setting(settings[key])} and is now {shown_setting(new[key])}"
    if lacking := [name for name in names if name not in case.species]:
        yield f"it has the species {', '.join(lacking)}, which this case lacks"
    if (dims := len(settings[f"species.{names[0]}.points"])) != case.momentum_dims:
        yield f"it has {dims} axes of momentum, and this case has {case.momentum_dims}"
    if settings.get("scheme.transverse") == "canonical":
        yield 'its f is in canonical momentum, from scheme.transverse = "canonical", and can only be resumed'
    if ("boundary.x" in settings) != bool(case.boundary):
        yield "one box has walls, and the other is periodic"
    if case.units and "units.density" in settings:
        was, now = case.units.reference.in_settings(settings), case.units.reference
        if was and not is_same_value([was.density, was.velocity], [now.density, now.velocity]):
            yield f"its [units] were {settings['units.density']} and {settings['units.velocity']}"


def is_same_value(old: Any, new: Any) -> bool:
    """Numbers may differ by rounding, since another release or CPU may have worked them out."""
    if old is None or isinstance(old, str) or np.shape(old) != np.shape(new):
        return bool(old == new)
    return bool(np.allclose(old, new, rtol=1e-9, atol=0))


def bare_case(settings: Settings, case: Case) -> Case:
    """The earlier run's grids and scheme without its drivers, so that it needs no file or callable.

    A simulation of this case holds the saved state while `case` takes it over.
    """
    settings = FORMER_DEFAULTS | dict(settings)

    def table(name: str) -> dict[str, Any]:
        prefix = f"{name}."
        return {key.removeprefix(prefix): value for key, value in settings.items() if key.startswith(prefix)}

    document = {name: table(name) for name in ("parameters", "physics", "space", "time", "scheme")}
    # That simulation never kicks, so give it the new case's kick, which must be compiled anyway.
    document["scheme"] |= {
        "interpolation": case.scheme.interpolation,
        "acceleration": case.scheme.acceleration,
    }
    document["species"] = {
        name: {key: settings.get(f"species.{name}.{key}") for key in _KEYS_OF_A_BARE_SPECIES}
        for name in members("species", settings)
    }
    if "boundary.x" in settings:
        document["boundary"] = {"x": settings["boundary.x"]}
    if "absorber.rate" in settings:  # a checkpoint holds the static field that an absorber spares
        document["absorber"] = {"rate": 0}
    document["emission"] = {name: table(f"emission.{name}") for name in members("emission", settings)}
    try:
        return load_case(document)
    except CaseError:
        # The old f or inflow needs a callable or a table that is not at hand. They only say what a
        # reservoir lets in over half a step, and for that the new case's will do.
        for name, species in document["species"].items():
            f, inflow = case.species[name].f, case.species[name].inflow
            species["f"] = partial(_evaluate, f)
            if species["inflow"]:
                species["inflow"] = partial(_evaluate, inflow or f)
        document["emission"] = {  # and so will its emission, from the walls that had one of that name
            name: old
            | {key: partial(_evaluate, one) for key, one in case.emission[name] if isinstance(one, Formula)}
            for name, old in document["emission"].items()
            if name in case.emission
        }
        return load_case(document)


def initial_field_formulas(settings: Settings, case: Case) -> Mapping[str, Formula] | None:
    """The earlier run's [fields], or None if they need a callable or a table that is not at hand."""
    fields = {key: text for key, text in settings.items() if key.startswith("fields.")}
    try:
        return load_case(bare_case(settings, case), {"units": case.document.get("units"), **fields}).fields
    except CaseError:
        return None


def _evaluate(formula: Formula, /, **values: Any) -> np.ndarray:
    return formula(**values)
