"""Every figure that applies to a run, as files."""

from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

from rvm_hpc.analysis.fourier import ModeNumber, evenly_spaced, mode_numbers, select_field
from rvm_hpc.analysis.history import as_history
from rvm_hpc.analysis.images import has_walls, over_a_period
from rvm_hpc.analysis.leading import excited_fields
from rvm_hpc.analysis.plots import fields
from rvm_hpc.analysis.plots.light import light
from rvm_hpc.analysis.plots.phase_space import animate, phase_space, snapshots_of, species_in
from rvm_hpc.analysis.plots.profiles import profiles
from rvm_hpc.analysis.plots.series import overview
from rvm_hpc.analysis.plots.style import save
from rvm_hpc.errors import CaseError
from rvm_hpc.storage.openpmd import record_names
from rvm_hpc.storage.snapshots import list_snapshots

KINDS = ("overview", "profiles", "light", "fields", "spectrum", "phase-space", "animation")


def save_all(
    directory: str | PathLike[str],
    output: str | PathLike[str] | None = None,
    *,
    only: Sequence[str] = (),
    field: str | None = None,
    mode: ModeNumber | None = None,
    species: str | None = None,
    view: Sequence[str] | None = None,
    time: float | None = None,
) -> list[Path]:
    """Write the figures into `output`, by default the run's `plots`, and return their paths.

    A kind that the run has no data for is left out, unless `only` asks for it.
    """
    if unknown := set(only) - set(KINDS):
        raise CaseError(f"There is no figure {unknown.pop()!r}. Choose from {', '.join(KINDS)}.")
    history = as_history(directory)
    directory = Path(directory) if Path(directory).is_dir() else Path(directory).parent
    folder = directory / "plots" if output is None else Path(output)
    file_names = record_names(history["species"].values)
    if species is not None and species not in file_names:
        raise CaseError(f"The run has no species {species!r}. Name one of: {', '.join(file_names)}.")
    names = [str(select_field(history, field, species).name)] if field else excited_fields(history)
    if mode is not None:
        mode_numbers(mode, over_a_period(history, history["Ex"]).shape[1:])

    def wanted(kind: str, applies: bool = True) -> bool:
        return kind in only if only else applies

    def written() -> Iterator[Path]:
        snapshots = len(list_snapshots(directory))
        # These come first because they alone can still refuse their input.
        if wanted("phase-space", snapshots > 0 or view is not None) or wanted("animation", snapshots > 1):
            for name in [species] if species else species_in(snapshots_of(directory)[0]):
                stem = f"phase-space-{file_names[name]}"
                if wanted("phase-space"):
                    yield save(phase_space(directory, name, view, time), folder / f"{stem}.png")
                if wanted("animation", snapshots > 1):
                    yield animate(directory, folder / f"{stem}.gif", name, view)
        if wanted("overview"):
            yield save(overview(history, field, mode, species), folder / "overview.png")
        if wanted("profiles", has_walls(history)):
            yield save(profiles(history, time), folder / "profiles.png")
        if wanted("light", "forward_power" in history):
            yield save(light(history), folder / "light.png")
        has_spectrum = evenly_spaced(history["field_time"].values) >= fields.FEWEST_ROWS_FOR_A_SPECTRUM
        for name in names:
            if wanted("fields"):
                yield save(fields.field(history, name, time, species), folder / f"field-{name}.png")
            if wanted("spectrum", has_spectrum):
                yield save(fields.spectrum(history, name, species), folder / f"spectrum-{name}.png")

    return sorted(written(), key=lambda path: (path.name != "overview.png", path.name))
