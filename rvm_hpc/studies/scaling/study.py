"""A scaling study's directory: what is to be run, and what has been measured."""

import json
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rvm_hpc.analysis.saving import save_bytes
from rvm_hpc.case import Case, load_case
from rvm_hpc.case.plasma.choices import chosen_values
from rvm_hpc.errors import CaseError
from rvm_hpc.storage.directory import RunDirectory
from rvm_hpc.storage.origin import read_origin
from rvm_hpc.storage.ownership import LIST_OF_OUTPUTS, discard, is_our_log, is_our_output, outputs_in

MANIFEST = "study.json"
TABLE = "scaling.csv"
FIGURE = "scaling.png"
SUBMIT = "submit.sh"
# In each layout's folder:
CASE = "case.toml"
TIMINGS = "timings.json"
JOB_LOG = "job.log"
RUN = "run"


class Layout(NamedTuple):
    """So many ranks, each with so many threads."""

    ranks: int
    threads: int

    @property
    def cores(self) -> int:
        return self.ranks * self.threads

    @property
    def name(self) -> str:
        return f"{self.ranks}x{self.threads}"

    @classmethod
    def named(cls, name: str) -> "Layout":
        match = re.fullmatch(r"([0-9]+)x([0-9]+)", name)
        if not match:
            raise ValueError(f"{name!r} is not RANKSxTHREADS")
        return cls(int(match[1]), int(match[2]))


@dataclass(frozen=True)
class Study:
    directory: Path
    kind: str
    """Either "strong" or "weak"."""
    title: str
    layouts: list[Layout]
    """Fewest cores first."""

    def folder(self, layout: Layout) -> Path:
        return self.directory / layout.name


def create_study(
    kind: str, case: Case, layouts: Iterable[Layout], directory: Path, overwrite: bool = False
) -> Study:
    """Write the case of each layout. Nothing is written or removed unless all of them are sound."""
    ordered = sorted(set(layouts), key=lambda layout: (layout.cores, layout.threads))
    study = Study(directory, kind, case.title or case.name, ordered)
    # The box grows only by whole multiples, so that what was periodic in it stays so.
    cores_for_one_box = math.gcd(*(layout.cores for layout in ordered))
    cases = [
        repeated(case, layout.cores // cores_for_one_box) if kind == "weak" else case for layout in ordered
    ]

    _make_room(study, overwrite)
    manifest = {"kind": kind, "title": study.title, "layouts": [layout.name for layout in ordered]}
    save_bytes(f"{json.dumps(manifest, indent=2)}\n".encode(), directory / MANIFEST)
    for layout, its_case in zip(ordered, cases, strict=True):
        save_bytes(its_case.to_toml().encode(), study.folder(layout) / CASE)
    return study


def open_study(directory: Path) -> Study:
    try:
        manifest = json.loads((directory / MANIFEST).read_text(encoding="utf-8"))
        layouts = [Layout.named(name) for name in manifest["layouts"]]
        return Study(directory, manifest["kind"], manifest["title"], layouts)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise CaseError(
            f"{directory} holds no readable scaling study ({error}). Give the directory that "
            "`rvm-hpc scaling strong` or `weak` wrote."
        ) from error


def repeated(case: Case, times: int) -> Case:
    """The case in a box `times` as long, with the same spacing: along x, or y if x has walls."""
    axis = 1 if case.boundary and case.space.dims > 1 else 0
    length, points = list(case.space.length), list(case.space.points)
    length[axis], points[axis] = length[axis] * times, points[axis] * times
    return load_case(case, chosen_values(case) | {"space.length": length, "space.points": points})


def _make_room(study: Study, overwrite: bool) -> None:
    """Refuse a directory that cannot take the study, or else remove any study that is in it."""
    directory = study.directory
    if directory.exists() and not directory.is_dir():
        raise CaseError(f"{directory} is a file. Give -o a directory.")
    is_study = (directory / MANIFEST).exists()
    if is_study and not overwrite:
        raise CaseError(f"{directory} already holds a scaling study. Choose another with -o, or --overwrite.")
    old_layouts = open_study(directory).layouts if is_study else []
    for layout in study.layouts:
        if layout not in old_layouts and study.folder(layout).exists():
            raise CaseError(f"{study.folder(layout)} is in the way. Move it, or choose another directory.")
    if is_study:
        for folder in filter(Path.exists, map(study.folder, old_layouts)):
            _remove_layout(folder)
        for name in (TABLE, FIGURE, SUBMIT):
            discard(directory / name)


def _remove_layout(folder: Path) -> None:
    """Remove what the study wrote. If the user has added anything, what is left is set aside."""
    run = RunDirectory(folder / RUN)
    origins = {path: origin for path in run.results() if (origin := read_origin(path))}
    ours = [*origins, *filter(is_our_output, outputs_in(folder)), folder / LIST_OF_OUTPUTS, folder / JOB_LOG]
    if is_our_log(run.log):
        ours.append(run.log)
    if run.has_snapshot_index():
        ours.append(run.snapshot_index)
    if run.case.is_file() and any(
        origin.case.encode() == run.case.read_bytes() for origin in origins.values()
    ):
        ours.append(run.case)
    for path in ours:
        path.unlink(missing_ok=True)
    for emptied in (run.checkpoints.folder, run.snapshots.folder, run.path, folder):
        with suppress(OSError):
            emptied.rmdir()
    discard(folder)
