"""Second axes, in laboratory units, on the figures of a run that has them."""

from math import floor, log10

import xarray as xr
from matplotlib.figure import Figure

from rvm_hpc.analysis.history import reference_of
from rvm_hpc.analysis.plots.style import FREQUENCY, KINETIC_ENERGY, TIME
from rvm_hpc.case.units import Reference

_PREFIXES = dict(enumerate([*"afpnµm", "", *"kMGTP"], start=-6))  # by the power of 1000
# By the label of an axis in the units of the code: its symbol, its unit there, and one for the laboratory.
_AXES = {
    TIME: ("t", "1/wp", "s"),
    FREQUENCY: ("ω", "wp", "rad/s"),
    **{axis: (axis, "L", "m") for axis in "xyz"},
    **{f"$k_{axis}$": (f"$k_{axis}$", "1/L", "1/m") for axis in "xyz"},
    **{f"$p_{axis}$": (f"$p_{axis}$", "u", "m/s") for axis in "xyz"},
    "flow velocity": ("flow velocity", "u", "m/s"),
    "density": ("density", "n", "cm^-3"),
    "temperature": ("temperature", "m u^2", "eV"),
    KINETIC_ENERGY: ("K", "m u^2", "eV"),
    "heat flux": ("heat flux", "m n u^3", "W/m^2"),
    "pressure": ("pressure", "m n u^2", "Pa"),
    "potential": ("potential", "m u^2/e", "V"),
    **{f"E{axis}": (f"E{axis}", "m u wp/e", "V/m") for axis in "xyz"},
    **{f"B{axis}": (f"B{axis}", "m wp/e", "T") for axis in "xyz"},
}


def with_laboratory_axes(figure: Figure, history: xr.Dataset) -> Figure:
    """The figure, with laboratory axes added if the run has units."""
    if reference := reference_of(history):
        add_laboratory_axes(figure, reference)
    return figure


def add_laboratory_axes(figure: Figure, reference: Reference) -> None:
    """Add an axis in laboratory units opposite each axis whose label is a known quantity."""
    for panel in list(figure.axes):
        is_colour_bar = panel.get_label() == "<colorbar>"
        for axis in (panel.xaxis, panel.yaxis):
            if (known := _AXES.get(axis.get_label_text())) is None:
                continue
            symbol, unit, laboratory = known
            extent = max(map(abs, axis.get_view_interval()))
            factor, name = _prefixed(reference.in_units_of(laboratory, unit), laboratory, extent)
            functions = (lambda code, factor=factor: code * factor, lambda lab, factor=factor: lab / factor)
            label = f"{symbol} ({name})"
            if axis is panel.xaxis:
                panel.secondary_xaxis("top", functions=functions).set_xlabel(label)
            else:
                panel.secondary_yaxis("left" if is_colour_bar else "right", functions=functions).set_ylabel(
                    label
                )


def _prefixed(factor: float, unit: str, extent: float) -> tuple[float, str]:
    """The factor and the unit, with the prefix that suits values up to `extent` if it takes one."""
    thousands = floor(log10(factor * extent) / 3) if extent else 0
    if unit not in ("s", "m", "V", "V/m", "T", "eV", "Pa") or thousands not in _PREFIXES:
        return factor, unit.replace("^-3", "$^{-3}$").replace("^2", "²")
    return factor / 1e3**thousands, _PREFIXES[thousands] + unit
