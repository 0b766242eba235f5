"""The field–particle correlation: at which momenta the field gives energy to a species, or takes it."""

from collections.abc import Sequence
from math import prod

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import nearest, refuse_unknown_species
from rvm_hpc.analysis.given import Value, in_code_units, names_in
from rvm_hpc.analysis.history import Run, directory_of, is_in_si
from rvm_hpc.analysis.plots.scales import Scale, Units, momentum_label, symbol
from rvm_hpc.analysis.plots.sheet import drawing, panels
from rvm_hpc.analysis.plots.style import draw_map, finish_linear, keep_true_shape
from rvm_hpc.analysis.plots.views import species_in
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.units import Reference
from rvm_hpc.errors import CaseError
from rvm_hpc.storage.snapshots import Component, Snapshot, list_snapshots, read_snapshot


def with_correlation(run: Run) -> list[Snapshot]:
    """The snapshots by whose time a correlation had been measured."""
    snapshots = map(read_snapshot, list_snapshots(directory_of(run)))
    return [one for one in snapshots if any(any(mesh.interval) for mesh in one.meshes.values())]


@drawing
def correlation(
    run: Run,
    species: str | None = None,
    view: Sequence[str] | None = None,
    time: Value | None = None,
    *,
    units: str = "laboratory",
    style: str = "screen",
) -> Figure:
    """One species' correlation (by default the first's), in the snapshot nearest to `time` or in the last.

    Each component of E is drawn along its own axis of momentum, and their sum as a map over the first two.
    A `view` of one or two axes replaces both.
    """
    if not (snapshots := with_correlation(run)):
        raise CaseError("This run has measured no correlation. Set output.correlation, and reach its time.")
    reference = Reference.in_settings(snapshots[-1].settings)
    time = in_code_units(time, "time", reference, is_in_si(run))
    snapshot = snapshots[nearest(np.array([one.time for one in snapshots]), time)]
    refuse_unknown_species(species, species_in(snapshot))
    meshes = [mesh for mesh in snapshot.meshes.values() if mesh.interval]
    species = species or species_in(snapshot)[0]
    components = [mesh for mesh in meshes if mesh.species == species]
    labels, kept = list(components[0].axes), names_in(view)
    if len(kept) > 2 or len(set(kept) & set(labels)) < len(kept):
        raise CaseError(
            f"A view of the correlation is one or two of {', '.join(labels)}, not {', '.join(kept)}."
        )

    shown = Units.of(reference, units)
    has_lines, has_map = len(kept) < 2, len(kept or labels) > 1
    along = kept * len(components) if kept else labels
    figure, axes = panels(has_lines + has_map, snapshot.settings["title"], subject=species)
    if has_lines:
        _draw_lines(axes[0], components, along, shown)
    if has_map:
        _draw_sum(axes[-1], components, kept or labels[:2], shown)
    axes[0].set_title(_extent(snapshot, components[0], shown))
    return figure


def _draw_lines(panel: Axes, components: list[Component], labels: list[str], shown: Units) -> None:
    """Each component over the axis that is in its place in `labels`."""
    p = _momentum(components[0], shown)
    lines = [_over(mesh, [label]) for mesh, label in zip(components, labels, strict=True)]
    scale = _density_of_power(shown).times(p, -1).for_linear_axis(*lines)
    panel.axhline(0, color="0.6", linestyle="-", linewidth=0.6)
    for axis, mesh, label, line in zip(SPACE_AXES, components, labels, lines, strict=False):
        along = f" over {symbol(label)}" * (len(set(labels)) > 1)
        panel.plot(
            p(mesh.axes[label]), scale(line), label=f"with $E_{axis}${along}" if len(lines) > 1 else None
        )
    is_one_axis = len(set(labels)) == 1
    xlabel = momentum_label(p, labels[0]) if is_one_axis else p.label("$p/m$" if "m/s" in p.unit else "$p$")
    finish_linear(panel, scale.label("correlation $C$"), xlabel=xlabel)


def _draw_sum(panel: Axes, components: list[Component], labels: list[str], shown: Units) -> None:
    p, values = _momentum(components[0], shown), np.sum([_over(one, labels) for one in components], axis=0)
    scale = _density_of_power(shown).times(p, -2).for_linear_axis(values)
    across, up = (p(components[0].axes[label]) for label in labels)
    draw_map(panel, across, up, scale(values), scale.label("$C$ with all of $E$"))
    panel.set(xlabel=momentum_label(p, labels[0]), ylabel=momentum_label(p, labels[1]))
    keep_true_shape(panel)


def _density_of_power(shown: Units) -> Scale:
    return Scale(shown.reference.in_si("m n u^2 wp")[0], "W m⁻³") if shown.reference else Scale()


def _momentum(mesh: Component, shown: Units) -> Scale:
    return shown.log("momentum", *mesh.axes.values())


def _over(mesh: Component, labels: list[str]) -> np.ndarray:
    """Integrated over the other axes."""
    names = list(mesh.axes)
    cell = prod(np.diff(mesh.axes[name][:2]).prod() for name in names if name not in labels)
    return cell * np.einsum(mesh.values, range(len(names)), [names.index(label) for label in labels])


def _extent(snapshot: Snapshot, mesh: Component, shown: Units) -> str:
    """What it is the mean over."""
    start, end = mesh.interval
    parts = [f"{shown.when(start, end)} to {shown.log('time', end).text(end)}"]
    options = snapshot.settings["output.correlation"]
    for axis, ends in options.get("region", {}).items() if isinstance(options, dict) else ():
        length = shown.log("length", ends)
        parts.append(f"{symbol(axis)} = {length.text(ends[0])} to {length.text(ends[1])}")
    return ", ".join(parts)
