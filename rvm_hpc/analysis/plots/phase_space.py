"""Pictures and films of f."""

from collections.abc import Sequence
from math import ceil
from os import PathLike
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import nearest
from rvm_hpc.analysis.given import Value, in_code_units, names_in
from rvm_hpc.analysis.history import Run, is_in_si
from rvm_hpc.analysis.plots.frames import Choices, Frames, Limits
from rvm_hpc.analysis.plots.movie import encoder_for
from rvm_hpc.analysis.plots.sheet import drawing, render
from rvm_hpc.analysis.plots.views import snapshots_of
from rvm_hpc.analysis.saving import save_bytes
from rvm_hpc.case.units import Reference

MOST_FRAMES = 100
FRAMES_A_SECOND = 8.0


@drawing
def phase_space(
    directory: Run,
    species: str | None = None,
    view: str | Sequence[str] | None = None,
    time: Value | None = None,
    *,
    log: bool = False,
    limits: Limits | None = None,
    units: str = "laboratory",
    style: str = "screen",
) -> Figure:
    """One species' f (by default the first's), in the snapshot nearest to `time` or in the last.

    `view` is the one or two axes to keep, such as ("x", "px"). f is integrated over the rest. `limits` are
    those of any axis and of f, as in {"px": (-2, 2), "f": (1e-4, None)}, in the units that the figure shows.
    Those of an axis may have a unit of their own, as in "2 mc".
    """
    choices = Choices(species, names_in(view), log, limits or {}, units)
    return _at(directory, time, choices, change=False)


@drawing
def change(
    directory: Run,
    species: str | None = None,
    view: str | Sequence[str] | None = None,
    time: Value | None = None,
    *,
    log: bool = False,
    limits: Limits | None = None,
    units: str = "laboratory",
    style: str = "screen",
) -> Figure:
    """One species' f less that in the first snapshot. The arguments are those of `phase_space`."""
    choices = Choices(species, names_in(view), log, limits or {}, units)
    return _at(directory, time, choices, change=True)


def _at(run: Run, time: Value | None, choices: Choices, change: bool) -> Figure:
    snapshots = snapshots_of(run)
    time = in_code_units(time, "time", Reference.in_settings(snapshots[0].settings), is_in_si(run))
    shown = snapshots[nearest(np.array([snapshot.time for snapshot in snapshots]), time)]
    return Frames(snapshots, [shown], choices, change).show(0)


@drawing
def animate(
    directory: Run,
    path: str | PathLike[str],
    species: str | None = None,
    view: str | Sequence[str] | None = None,
    *,
    fps: float = FRAMES_A_SECOND,
    log: bool = False,
    limits: Limits | None = None,
    units: str = "laboratory",
    style: str = "screen",
) -> Path:
    """Write `phase_space` over time, on fixed scales, at `fps` frames a second.

    The ending of `path` chooses the format: .gif, .webp or .apng, or with ffmpeg .mp4, .webm or .mov.
    """
    encode = encoder_for(Path(path), float(fps))
    snapshots = snapshots_of(directory)
    choices = Choices(species, names_in(view), log, limits or {}, units)
    frames = Frames(snapshots, snapshots[:: ceil(len(snapshots) / MOST_FRAMES)], choices)
    pictures = []
    for frame in range(len(frames.times)):
        pictures.append(render(frames.show(frame)))
        frames.figure.set_layout_engine("none")  # or the panels would shift from frame to frame
    return save_bytes(encode(pictures), Path(path))
