"""How a case differs from that of an earlier run, which an earlier release may have made.

`settings` are what `Case.flat` gave for that run, read back from JSON.
"""

import json
from collections.abc import Mapping
from math import isclose
from typing import Any

from rvm_hpc.case.automatic import starting_from
from rvm_hpc.case.former_units import in_todays_units
from rvm_hpc.case.loading import load_case
from rvm_hpc.case.model import Case, as_written, each_table
from rvm_hpc.case.plasma.choices import chosen_keys
from rvm_hpc.case.schema import SECTIONS
from rvm_hpc.case.schema.scheme import DEFAULT_METHODS
from rvm_hpc.case.schema.section import Form
from rvm_hpc.case.schema.table import MayChange
from rvm_hpc.case.units import TOLERANCE_OF_CONVERSION
from rvm_hpc.case.upgrade import FORMER_DEFAULTS, former_column_units
from rvm_hpc.errors import CaseError

Settings = Mapping[str, Any]


def with_defaults_of_run(case: Case, settings: Settings) -> tuple[Case, dict[str, Any]]:
    """The case with the run's values for keys that it leaves out, and whose defaults would now differ.

    Those defaults have changed since the run's release, or are chosen for the plasma and the length of the
    run. Also returns the keys and their values.
    """
    old, new = _completed(settings, case), case.flat()
    former = [key for key, value in FORMER_DEFAULTS.items() if old[key] == value]
    kept = {key: old[key] for key in (*former, *chosen_keys(case)) if key in old and case.leaves_out(key)}
    for name, table in case.collisions.items():
        key = f"collisions.{name}.operator"
        if table.is_coulomb and old.get(f"collisions.{name}.rate") == "coulomb" and case.leaves_out(key):
            kept[key] = old[key]
    if old["physics.mean_current"] == "keep" or new["physics.mean_current"] == "keep":
        kept.pop("physics.mean_current", None)  # that was asked for, or follows from other keys
    step_chose_both = {old["scheme.method"], new["scheme.method"]} <= {*DEFAULT_METHODS}
    if not (step_chose_both or "scheme.method" in former):
        kept.pop("scheme.method", None)  # likewise
    if new["scheme.streaming"] != old["scheme.streaming"]:
        if "scheme.streaming" not in kept:
            kept.pop("scheme.positive", None)  # it follows the streaming that was asked for
        elif "scheme.positive" not in kept and new["scheme.positive"]:
            del kept["scheme.streaming"]  # and so does the streaming follow it
    kept = {key: value for key, value in kept.items() if value != new[key]}
    if list(case.automatic) == old.get("automatic"):
        kept |= {key: old[key] for key in case.automatic if old[key] != new[key]}
    try:
        return load_case(case, starting_from(case, kept) if kept else {}), kept
    except CaseError:  # some other key was changed and does not suit them, as `forbidden_changes` will say
        return case, {}


def remarks_on_kept(kept: Mapping[str, Any]) -> list[str]:
    """What to tell a user of the keys that `with_defaults_of_run` has kept."""
    return [
        f"The run keeps {key} = {shown_setting(value)}, which would not be the default now."
        for key, value in kept.items()
    ]


def forbidden_changes(case: Case, settings: Settings) -> list[str]:
    """Each way in which `case` is another simulation than the run's, in words."""
    old, new = _completed(settings, case), case.flat()
    in_formulas = {f"parameters.{name}" for name in _parameters_in_formulas(case)}
    fixed_keys = [key for key in {**old, **new} if key in in_formulas or not _may_change(key)]
    changes = [
        f"{key} was {shown_setting(old.get(key))} and is now {shown_setting(new.get(key))}"
        for key in fixed_keys
        if not _means_the_same(key, old.get(key), new.get(key), case)
    ]
    return changes or [
        f"{name} were in the order {', '.join(members(name, old))}"
        for name, section in SECTIONS.items()
        if section.is_named and not section.may_change and members(name, old) != members(name, new)
    ]


def what_may_change() -> str:
    """The keys and tables that a resumed run may change, in words."""
    keys = [
        f"{section.header(name)}.{key}"
        for name, section in SECTIONS.items()
        for key in section.table.marked(MayChange)
    ]
    tables = [name for name, section in SECTIONS.items() if section.may_change]
    return f"{', '.join(keys)}, the title and the {' and '.join(tables)} settings"


def shown_setting(value: Any) -> str:
    """The value of a key as a message quotes it."""
    return "not set" if value is None else json.dumps(value, ensure_ascii=False).replace("Infinity", "inf")


def members(section: str, settings: Settings) -> list[str]:
    """The names in a section such as [species], in order. A name may itself have dots in it."""
    keys = [key.removeprefix(f"{section}.") for key in settings if key.startswith(f"{section}.")]
    return list(dict.fromkeys(key.rpartition(".")[0] for key in keys))


def _completed(settings: Settings, case: Case) -> dict[str, Any]:
    """The settings, with a value for each key that has been added since the run was made."""
    completed = FORMER_DEFAULTS | dict(settings)
    for path, table in each_table(vars(case)):
        prefix = ".".join(path) + "."
        is_in_every_run = SECTIONS[path[0]].form is Form.PLAIN
        if is_in_every_run or any(key.startswith(prefix) for key in settings):
            for key, field in type(table).model_fields.items():
                if not field.is_required():
                    completed.setdefault(prefix + key, as_written(field.default))
    return completed


def _means_the_same(key: str, old: Any, new: Any, case: Case) -> bool:
    """Only with laboratory units can values that differ mean the same."""
    if old == new or case.units is None:
        return bool(old == new)
    for name, table in case.tables.items():
        if key == f"tables.{name}.units":
            in_file = case.files.read(table).units
            return former_column_units(old or in_file) == former_column_units(new or in_file)
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return all(_means_the_same(key, *pair, case) for pair in zip(old, new, strict=True))
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        return all(_means_the_same(key, old[name], new[name], case) for name in old)
    if isinstance(old, float) and isinstance(new, float):
        return isclose(old, new, rel_tol=TOLERANCE_OF_CONVERSION)
    return isinstance(old, str) and in_todays_units(old) == new


def _parameters_in_formulas(case: Case) -> set[str]:
    """Any other parameter enters only numbers or other parameters, and a change that matters shows there."""
    formulas = [formula for formula in case.formulas() if not _may_change(formula.key)]
    if any(formula.is_callable for formula in formulas):
        return set(case.parameters)
    return {name for formula in formulas for name in formula.names if name in case.parameters}


def _may_change(dotted: str) -> bool:
    name, key = dotted.partition(".")[0], dotted.rpartition(".")[2]
    if name not in SECTIONS:
        return name in ("title", "parameters")
    return SECTIONS[name].may_change or key in SECTIONS[name].table.marked(MayChange)
