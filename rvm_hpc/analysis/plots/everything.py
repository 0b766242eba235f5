"""Every figure that applies to a run, as files."""

from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import (
    ModeNumber,
    evenly_spaced,
    field_names,
    mode_numbers,
    refuse_unknown_species,
    select_field,
)
from rvm_hpc.analysis.given import Value, names_in, require_one_of
from rvm_hpc.analysis.history import Live, Run, as_history, directory_of, settings_of, time_in
from rvm_hpc.analysis.images import has_walls, over_a_period
from rvm_hpc.analysis.leading import excited_fields
from rvm_hpc.analysis.plots import fields
from rvm_hpc.analysis.plots.choices import FORMATS, KINDS, MOVIES
from rvm_hpc.analysis.plots.correlation import correlation, with_correlation
from rvm_hpc.analysis.plots.energy import energy_spectrum, work
from rvm_hpc.analysis.plots.frames import Limits
from rvm_hpc.analysis.plots.light import light
from rvm_hpc.analysis.plots.moments import moments, recorded_moments
from rvm_hpc.analysis.plots.phase_space import FRAMES_A_SECOND, animate, change, phase_space
from rvm_hpc.analysis.plots.probes import probes
from rvm_hpc.analysis.plots.profiles import profiles
from rvm_hpc.analysis.plots.series import overview
from rvm_hpc.analysis.plots.sheet import save
from rvm_hpc.analysis.plots.spectrum import FEWEST_RECORDS, spectrum
from rvm_hpc.analysis.plots.views import snapshots_of, species_in
from rvm_hpc.analysis.plots.walls import wall_spectrum
from rvm_hpc.analysis.saving import all_or_none
from rvm_hpc.arguments import checked
from rvm_hpc.storage.openpmd import record_names
from rvm_hpc.storage.snapshots import list_snapshots


@checked
@all_or_none()
def save_all(
    directory: Run,
    output: str | PathLike[str] | None = None,
    *,
    only: str | Sequence[str] = (),
    field: str | None = None,
    mode: ModeNumber | None = None,
    species: str | None = None,
    view: str | Sequence[str] | None = None,
    time: Value | None = None,
    start: Value | None = None,
    format: str = "png",
    movie: str = "gif",
    fps: float = FRAMES_A_SECOND,
    log: bool = False,
    limits: Limits | None = None,
    units: str = "laboratory",
    style: str = "screen",
) -> list[Path]:
    """Write the figures into `output`, by default the run's `plots`, and return their paths.

    A kind that the run has no data for is left out, unless `only` asks for it. `format` is that of the
    pictures, and `movie` that of an animation. A `Simulation` has no directory, so its `plots` is made here.
    """
    only = names_in(only)
    for kind in only:
        require_one_of(KINDS, "figure", kind)
    require_one_of(FORMATS, "format", format)
    require_one_of(MOVIES, "format of movie", movie)
    history = as_history(directory)
    time, start = time_in(directory, history, time), time_in(directory, history, start)
    home = Path() if isinstance(directory, Live) else directory_of(directory)
    directory = directory_of(directory)
    folder = home / "plots" if output is None else Path(output)
    file_names = record_names(history["species"].values)
    refuse_unknown_species(species, file_names)
    names = [str(select_field(history, field, species).name)] if field else excited_fields(history)
    if mode is not None:
        mode_numbers(mode, over_a_period(history, history["Ex"]).shape[1:])

    look: dict[str, Any] = {"units": units, "style": style}
    look_of_f: dict[str, Any] = look | {"log": log, "limits": limits}

    def wanted(kind: str, applies: bool = True) -> bool:
        return kind in only if only else applies

    def saved(figure: Figure, stem: str) -> Path:
        return save(figure, folder / f"{stem}.{format}")

    def from_snapshots() -> Iterator[Path]:
        snapshots = len(list_snapshots(directory))
        wants_f = wanted("phase-space", bool(snapshots or view is not None or log or limits))
        wants_change, wants_animation = wanted("change", snapshots > 1), wanted("animation", snapshots > 1)
        if wants_f or wants_change or wants_animation:
            # The limits of f are no use for a difference, unless that is all that is asked for.
            limits_of_change = {
                key: ends for key, ends in (limits or {}).items() if key != "f" or not wants_f
            }
            for name in [species] if species else species_in(snapshots_of(directory)[0]):
                stem = file_names[name]
                if wants_f:
                    yield saved(phase_space(directory, name, view, time, **look_of_f), f"phase-space-{stem}")
                if wants_change:
                    figure = change(directory, name, view, time, log=log, limits=limits_of_change, **look)
                    yield saved(figure, f"change-{stem}")
                if wants_animation:
                    path = folder / f"phase-space-{stem}.{movie}"
                    yield animate(directory, path, name, view, fps=fps, **look_of_f)
        has_correlation = settings_of(history).get("output.correlation") and with_correlation(directory)
        if wanted("correlation", bool(has_correlation)):
            for name in [species] if species else file_names:
                figure = correlation(directory, name, view if only == ["correlation"] else None, time, **look)
                yield saved(figure, f"correlation-{file_names[name]}")

    def from_history() -> Iterator[Path]:
        has_no_gaps = not field or not select_field(history, field, species).isnull().any()
        if wanted("overview", has_no_gaps):
            yield saved(overview(history, field, mode, species, **look), "overview")
        if wanted("profiles", has_walls(history)):
            yield saved(profiles(history, time, **look), "profiles")
        if wanted("light", "forward_power" in history):
            yield saved(light(history, **look), "light")
        if wanted("work", "field_work" in history and bool(excited_fields(history))):
            yield saved(work(history, **look), "work")
        if wanted("energy-spectrum", "energy_spectrum" in history):
            yield saved(energy_spectrum(history, time, **look), "energy-spectrum")
        if wanted("wall-spectrum", "wall_bin" in history.sizes or start is not None):
            yield saved(wall_spectrum(history, time, start=start, **look), "wall-spectrum")
        if wanted("probes", "probe" in history.sizes and set(names) <= set(field_names(history))):
            yield saved(probes(history, field, **look), "probes")
        if wanted("moments", bool(recorded_moments(history))):
            for name in [species] if species else file_names:
                yield saved(moments(history, name, time, **look), f"moments-{file_names[name]}")
        for name in names:
            times = select_field(history, name, species)["field_time"].values
            if wanted("fields"):
                yield saved(fields.field(history, name, time, species, **look), f"field-{name}")
            has_waves = any(history.sizes[axis] > 1 for axis in fields.extended_axes(history))
            if wanted("spectrum", has_waves and evenly_spaced(times) >= FEWEST_RECORDS):
                yield saved(spectrum(history, name, species, **look), f"spectrum-{name}")

    # The figures of f are drawn first, so that a bad view is refused without delay.
    return sorted([*from_snapshots(), *from_history()], key=lambda path: (path.stem != "overview", path.name))
