"""The runs of a study must differ only in what it varies, so they share the defaults that follow the case.

A finer grid would otherwise get a lower degree of interpolation, and a scan over the order two methods.
"""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rvm_hpc.case import Case, load_case
from rvm_hpc.case.changes import Settings, shown_setting, with_defaults_of_run
from rvm_hpc.case.plasma.choices import chosen_values
from rvm_hpc.case.upgrade import FORMER_DEFAULTS
from rvm_hpc.checks.semi_implicit import fast_waves, refuse_unsuitable_step
from rvm_hpc.driver.starting import fitting_state, with_inherited_defaults
from rvm_hpc.errors import CaseError
from rvm_hpc.storage.directory import RunDirectory
from rvm_hpc.storage.origin import read_origin
from rvm_hpc.studies.scan import Member

logger = logging.getLogger(__name__)

# The values of each such key, in order: a later one also serves a case whose default is an earlier one.
_VALUES: dict[str, tuple[Any, ...]] = {
    "scheme.method": ("corrected", "semi-implicit", "coupled"),
    "scheme.streaming": ("spectral", "local"),
    "physics.mean_current": ("remove", "steady"),
    "scheme.interpolation": (3, 5, 7, 9, 11),
    "boundary.circuit": ("grounded", "floating"),
}


def settled_defaults(case: Case, directory: Path | None) -> dict[str, Any]:
    """Overrides that give any variant of a case the defaults of its own run, which `directory` may hold."""
    kept: dict[str, Any] = {}
    if directory and (stored := _stored_settings(directory)):
        case, kept = with_defaults_of_run(case, stored)
    elif case.start:
        case, kept = with_inherited_defaults(case, fitting_state(case))
    refuse_unsuitable_step(case)  # now, while it still shows whether the method was asked for
    return {key: value for key, value in kept.items() if key not in case.automatic} | chosen_values(case)


def shared_defaults(members: Sequence[Member], keeps_runs: bool) -> dict[str, Any]:
    """One value for each default in which the members would differ.

    It is that of the runs which are kept from before, or else the one that serves them all.
    """
    stored = [_stored_settings(member.directory) if keeps_runs else {} for member in members]
    shared = _former_defaults(members, stored)
    for key, values in _VALUES.items():
        own = [_default_of(member, key) for member in members]
        kept = [old[key] for old, value in zip(stored, own, strict=True) if value and old.get(key) in values]
        if len(in_use := set(filter(None, own + kept))) > 1:
            shared[key] = max(kept or in_use, key=values.index)
            if shared[key] == "semi-implicit" and not kept and _has_fast_waves(members):
                shared[key] = "corrected"
    for key, value in shared.items():
        logger.info("All runs take %s = %s, so that they can be compared.", key, shown_setting(value))
    return shared


def give_defaults(members: Sequence[Member], shared: dict[str, Any]) -> None:
    """A member that cannot have them gets a `failure`."""
    for member in members:
        overrides = {key: value for key, value in shared.items() if _default_of(member, key) is not None}
        try:
            member.case = member.case and load_case(member.case, overrides)
        except CaseError as error:
            member.case, member.failure = None, str(error)


def _former_defaults(members: Sequence[Member], stored: Sequence[Settings]) -> dict[str, Any]:
    """Those that the stored runs keep from an earlier release, of the keys that are not in `_VALUES`."""
    former: dict[str, Any] = {}
    for member, settings in zip(members, stored, strict=True):
        if member.case and settings:
            _, kept = with_defaults_of_run(member.case, settings)
            former |= {key: kept[key] for key in kept if key not in (*_VALUES, *member.case.automatic)}
    return {key: value for key, value in former.items() if value == FORMER_DEFAULTS.get(key, value)}


def _has_fast_waves(members: Sequence[Member]) -> bool:
    return any(member.case and fast_waves(member.case) for member in members)


def _default_of(member: Member, key: str) -> Any:
    """None if the member gives the key, or has a default that no other can stand in for."""
    value = member.case.flat().get(key) if member.case and member.case.leaves_out(key) else None
    return value if key not in _VALUES or value in _VALUES[key] else None


def _stored_settings(directory: Path) -> Settings:
    """Those of the run in a directory. They are empty if there is none to go on with."""
    run = RunDirectory(directory)
    origin = None if run.is_overwritten() else read_origin(run.history)
    return FORMER_DEFAULTS | dict(origin.settings) if origin and origin.settings else {}
