"""From a document that leaves out its step or its grids to one that has a starting value for each."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from rvm_hpc.case.automatic.choice import choices
from rvm_hpc.case.automatic.keys import AUTOMATIC, left_out, starting_values, with_values
from rvm_hpc.case.document import Document
from rvm_hpc.case.files import Files
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.model import Case
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.case.plasma.transverse import default_transverse
from rvm_hpc.case.rules.combined import broken_rules
from rvm_hpc.case.validation import Validation
from rvm_hpc.case.values import as_list

_DRAFT_POINTS = 16


def complete(document: Document, files: Files) -> list[str]:
    """Put a value for each key that is left out under [automatic], or return the faults that prevent it."""
    keys, held = left_out(document), starting_values(document)
    document.pop(AUTOMATIC, None)
    if len(held) < len(keys):
        drafts = []
        for dims in _possible_momentum_axes(document):
            drafts.append(_draft(document, files, dims))
            if isinstance(case := drafts[-1], Case):
                case = _with_all_axes_for_landau(case, document, files)
                held = {key: choice.value for key, choice in choices(case).items()} | held
                break
        else:
            return min((draft for draft in drafts if isinstance(draft, list)), key=len)
    if keys:
        document[AUTOMATIC] = {key: held[key] for key in keys}
    return []


def _possible_momentum_axes(document: Document) -> list[int]:
    """As many as any species' grid has, or as the case states, or else each count from the fewest."""
    for given in document.get("species", {}).values():
        for key in ("points", "p_max", "p_min"):
            if key in given:
                return [min(max(len(as_list(given[key])), 1), 3)]
    stated = document.get("physics", {}).get("momentum_axes")
    return [int(stated)] if stated in (1, 2, 3) else [1, 2, 3]


def _with_all_axes_for_landau(draft: Case, document: Document, files: Files) -> Case:
    """Coulomb collisions give the right transport only with three axes, which juttner and kappa can fill."""
    has_landau = any(table.operator == "landau" and acts(table.rate) for table in draft.collisions.values())
    if not has_landau or len(_possible_momentum_axes(document)) == 1:
        return draft
    if isinstance(full := _draft(document, files, 3), Case):
        shapes = [one for one in full.formulas() if "px" in one.variables and not one.key.endswith(".loss")]
        if all(one.variables.issuperset(MOMENTUM_AXES) for one in shapes):
            return full
    return draft


def _draft(document: Document, files: Files, dims: int) -> Case | list[str]:
    """The case with stand-ins for what is left out, and `dims` axes of momentum; or its faults."""
    stand_ins = dict(_stand_ins(document, dims))
    validation = Validation(with_values(document, stand_ins), files)
    # The rules of these sections would judge the stand-ins, so they wait for the true values.
    tables = validation.tables
    judged = {name: table for name, table in tables.items() if name != "time" and name != "output"}
    if problems := [*validation.problems, *broken_rules(judged)]:
        return problems
    case = Case(**tables, name="", document=document | {AUTOMATIC: stand_ins}, files=files)
    beyond = set(MOMENTUM_AXES[dims:])
    if len(_possible_momentum_axes(document)) > 1 and any(one.names & beyond for one in case.formulas()):
        return ["a Python callable takes more axes of momentum"]
    if case.leaves_out("scheme.transverse"):  # the one default that the grids rest on
        return replace(case, scheme=case.scheme.model_copy(update={"transverse": default_transverse(case)}))
    return case


def _stand_ins(document: Document, dims: int) -> Iterator[tuple[str, Any]]:
    for dotted in left_out(document):
        key = dotted.rpartition(".")[2]
        if dotted == "time.step":
            yield dotted, 1.0
        elif dotted == "space.points":
            axes = len(as_list(document.get("space", {}).get("length")))
            yield dotted, [_DRAFT_POINTS] * min(max(axes, 1), 3)
        elif key == "points":
            yield dotted, [_DRAFT_POINTS] * dims
        else:
            yield dotted, [1e30 if key == "p_max" else -1e30] * dims
