"""How a case differs from that of an earlier run, which an earlier release may have made.

`settings` are what `Case.flat` gave for that run, read back from JSON.
"""

import json
from collections.abc import Mapping
from typing import Any

from rvm_hpc.case.loading import load_case
from rvm_hpc.case.model import Case, as_written, each_table, table_at
from rvm_hpc.case.schema import SECTIONS
from rvm_hpc.case.schema.section import Shape
from rvm_hpc.case.schema.table import AbsenceMeant, MayChange
from rvm_hpc.errors import CaseError

Settings = Mapping[str, Any]


def with_former_defaults(case: Case, settings: Settings) -> tuple[Case, dict[str, Any]]:
    """The case with the run's values for keys that it leaves out and whose defaults have changed since.

    Also returns those keys and values.
    """
    kept: dict[str, Any] = {}
    # Other defaults may follow the keys that are set, so look again.
    while former := _former_defaults(case, settings):
        try:
            case = load_case(case, former)
        except CaseError:
            break  # some other key was changed and does not suit them, as `forbidden_changes` will say
        kept |= former
    return case, kept


def forbidden_changes(case: Case, settings: Settings) -> list[str]:
    """Each way in which `case` is another simulation than the run's."""
    old, new = _completed(settings, case), case.flat()
    in_formulas = {f"parameters.{name}" for name in _parameters_in_formulas(case)}
    changes = [
        f"{key} was {shown_setting(old.get(key))} and is now {shown_setting(new.get(key))}"
        for key in {**old, **new}
        if (key in in_formulas or not _may_change(key)) and old.get(key) != new.get(key)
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
    return "not set" if value is None else json.dumps(value, ensure_ascii=False).replace("Infinity", "inf")


def _completed(settings: Settings, case: Case) -> dict[str, Any]:
    """The settings, with what their absence meant for keys that were added since."""
    completed = dict(settings)
    for path, table in each_table(vars(case)):
        prefix = ".".join(path) + "."
        if SECTIONS[path[0]].shape is not Shape.PLAIN and not any(key.startswith(prefix) for key in settings):
            continue  # the run had no such table
        marks = table.marked(AbsenceMeant)
        for key, field in type(table).model_fields.items():
            if not field.is_required():
                meant = marks[key].values[0] if key in marks else as_written(field.default)
                completed.setdefault(prefix + key, meant)
    return completed


def _former_defaults(case: Case, settings: Settings) -> dict[str, Any]:
    old, new = _completed(settings, case), case.flat()
    former = {}
    for path, table in each_table(vars(case)):
        for key, mark in table.marked(AbsenceMeant).items():
            dotted = ".".join((*path, key))
            had = old.get(dotted)
            is_left_out = key not in table_at(case.document, path)
            if is_left_out and had in mark.values and had not in (None, new.get(dotted)):
                former[dotted] = had
    return former


def _parameters_in_formulas(case: Case) -> set[str]:
    """Any other parameter enters only numbers or other parameters, and shows in those if it matters."""
    formulas = [formula for formula in case.formulas() if not _may_change(formula.key)]
    if any(formula.is_callable for formula in formulas):
        return set(case.parameters)
    return {name for formula in formulas for name in formula.names if name in case.parameters}


def _may_change(dotted: str) -> bool:
    name, key = dotted.partition(".")[0], dotted.rpartition(".")[2]
    if name not in SECTIONS:
        return name in ("title", "parameters")
    return SECTIONS[name].may_change or key in SECTIONS[name].table.marked(MayChange)


def members(section: str, settings: Settings) -> list[str]:
    """A member's name may itself have dots in it."""
    keys = [key.removeprefix(f"{section}.") for key in settings if key.startswith(f"{section}.")]
    return list(dict.fromkeys(key.rpartition(".")[0] for key in keys))
