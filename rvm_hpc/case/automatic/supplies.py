"""A species' f, inflow and source, each found in momentum at the places where it is most unlike the rest."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from rvm_hpc.case.automatic.shapes import Shape, Unbounded, find_shape
from rvm_hpc.case.automatic.spectra import Spectrum, magnitudes, scattered_events, spectra
from rvm_hpc.case.formulas.factors import amplitude_and_shape
from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.model import Case
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.case.plasma.sampling import Points
from rvm_hpc.errors import CaseError

_PLACES = {1: 24, 2: 12, 3: 6}  # at which to find a shape that varies, by the number of momentum axes
_MOST_HINTS = 10
_THINNEST = 1e-3  # of the highest f, at a place that is looked at
_SAME_SHAPE = 0.05  # the most by which f may differ, beside its peak, from a density times one shape
_PROBE = np.geomspace(1e-6, 1e6, 48)  # momenta at which to ask whether there is anything at a place


@dataclass(frozen=True)
class Supply:
    """One formula that gives a species particles. `shapes` are at the `places`, about the densest first."""

    formula: Formula
    places: list[dict[str, float]]
    shapes: list[Shape]
    spectra: dict[str, Spectrum]
    densities: np.ndarray  # roughly, at each of `scattered_events`


def find_supply(case: Case, formula: Formula, wall: float | None = None) -> Supply | None:
    """None if the formula is 0 throughout. With `wall`, it is looked at only at that x."""
    events = scattered_events(case)
    if wall is not None:
        events["x"][:] = wall
    found = (shape_at(case, formula, events, event) for event in _likely_events(case, formula, events))
    if (first := next(filter(None, found), None)) is None:
        return None
    momenta = dict(zip(MOMENTUM_AXES, _typical_momenta(first), strict=False))
    values = magnitudes(formula, events, momenta)
    totals = values.sum(axis=1)
    densest, thinnest = int(totals.argmax()), int(totals.argmin())
    if_one_shape = values[densest] * totals[:, None] / (totals[densest] or 1.0)
    # Each peak is judged beside its own height, or a faint beam could move unseen.
    by_peak = (len(values), min(len(first.peaks), 2), -1)
    departures, heights = (
        one.reshape(by_peak).max(axis=(0, 2)) for one in (abs(values - if_one_shape), values)
    )
    is_one_shape = bool(np.all(departures <= _SAME_SHAPE * heights))
    chosen = [densest] if is_one_shape else [densest, *_unlike_events(values, _PLACES[case.momentum_dims])]
    shapes = {event: shape_at(case, formula, events, event) for event in dict.fromkeys([*chosen, thinnest])}
    # The totals also vary with the flow and the temperature, so true densities set their range.
    ends = [shape.density if (shape := shapes[event]) else 0.0 for event in (thinnest, densest)]
    present = {event: shape for event in chosen if (shape := shapes[event])} or {densest: first}
    highest = max(shape.density for shape in present.values())
    present = {event: shape for event, shape in present.items() if shape.density >= _THINNEST**2 * highest}
    return Supply(
        formula=formula,
        places=[_place(events, event) for event in present],
        shapes=list(present.values()),
        spectra=spectra(case, formula, momenta),
        densities=np.interp(totals, totals[[thinnest, densest]], ends),
    )


def _place(events: Points, event: int) -> dict[str, float]:
    return {name: float(values[event, 0]) for name, values in events.items()}


def _likely_events(case: Case, formula: Formula, events: Points) -> Iterator[int]:
    """Where the formula may be above 0: first by its factors without momentum, then by a few momenta."""
    yield int(magnitudes(amplitude_and_shape(formula)[0], events, {}).argmax())
    on_axes = np.kron(np.eye(case.momentum_dims), [0.0, *_PROBE, *-_PROBE])
    yield int(
        magnitudes(formula, events, dict(zip(MOMENTUM_AXES, on_axes, strict=False))).max(axis=1).argmax()
    )
    yield from range(1, 1 + _PLACES[case.momentum_dims])


def _unlike_events(values: np.ndarray, count: int) -> list[int]:
    """Where f leans furthest to each of its typical momenta and away from it, and then any others."""
    totals = values.sum(axis=1)
    present = np.flatnonzero(totals > _THINNEST * totals.max())
    shares = values[present] / totals[present, None]
    extremes = dict.fromkeys(present[[*shares.argmax(axis=0), *shares.argmin(axis=0)]].tolist())
    return [*list(extremes)[:count], *range(count)]


def _typical_momenta(shape: Shape) -> np.ndarray:
    """The two fullest peaks, and a width and a half from them along each axis, as (axes, momenta)."""
    offsets = 1.5 * np.vstack([0 * shape.width, np.diag(shape.width), -np.diag(shape.width)])
    return np.vstack([peak + offsets for peak in shape.peaks[:2]]).T


def shape_at(case: Case, formula: Formula, events: Points, event: int) -> Shape | None:
    place = _place(events, event)
    hints = np.array(list(dict.fromkeys(abs(one) for one in formula.numbers_at(place) if one))[:_MOST_HINTS])
    f = partial(_at_momenta, formula, place)
    try:
        return find_shape(f, case.momentum_dims, hints, case.physics.inverse_c2)
    except Unbounded as error:
        raise CaseError(
            f"{formula.key}: it does not fall off along {error}, so no momentum box can be chosen. This case "
            f"has {', '.join(MOMENTUM_AXES[: case.momentum_dims])}. Multiply by gauss({error}, WIDTH), say."
        ) from None


def _at_momenta(formula: Formula, place: dict[str, float], p: np.ndarray) -> np.ndarray:
    values = formula.where_defined(**place, **dict(zip(MOMENTUM_AXES, p, strict=False)))
    return np.broadcast_to(np.abs(values), p.shape[1:])
