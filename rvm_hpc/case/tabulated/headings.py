"""The name and the unit in the heading of a column, and units that stand anywhere else."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from rvm_hpc.case.names import VARIABLES
from rvm_hpc.case.quantities import is_unit

_CALL = re.compile(r"(\w+)\(([^()]*)\)(.*)")
_UNIT_IN_BRACKETS = re.compile(r"(.*?)[\s/]*[(\[](.*)[)\]]")
_UNIT_AFTER_SLASH = re.compile(r"([^/]*[^\W\d][^/]*?)(\s/\s|/)(.+)")
_POWER_OF_TEN = re.compile(r"(?:\b|x)(?:1[eE][-+]?\d|10(?:\^|\*\*|[⁻⁰¹²³⁴-⁹]|0+\b))")
_WORD_BREAK = re.compile(r"[\s,;:=|()\[\]\"_]+")
# Units that are more often a word of English, or a subscript as in n_e.
_MORE_OFTEN_WORDS = ("as", "us", "min", "second", "e", "c")


class Heading(NamedTuple):
    """`unit` is empty if there is none. It is all of the `text` if that seems to have one that is unclear."""

    text: str = ""
    name: str = ""
    unit: str = ""


def read_headings(cells: list[str]) -> list[Heading]:
    """The headings in a row of names, such as "x (µm)", "x [µm]", "x / µm" and "n(x) (cm^-3)"."""
    names = {re.split(r"[(\[/]", cell)[0].strip() for cell in cells}
    return [_heading(cell, {*names, *VARIABLES}) for cell in cells]


def _heading(text: str, variables: Collection[str]) -> Heading:
    rest = text
    if (call := _CALL.fullmatch(text)) and all(one.strip() in variables for one in call[2].split(",")):
        if is_unit(call[2]) and not call[3]:  # as in B(T), beside a column that is called T
            return Heading(text, call[1], unit=text)
        rest = call[1] + call[3]
    name, unit = rest, ""
    if match := _UNIT_IN_BRACKETS.fullmatch(rest):
        name, unit = match[1], match[2]
    elif (match := _UNIT_AFTER_SLASH.fullmatch(rest)) and (match[2] != "/" or is_unit(match[3])):
        name, unit = match[1], match[3]
    has_factor_outside = unit and _POWER_OF_TEN.search(name)  # as in n/1e19 (m^-3)
    return Heading(text, name.strip(), text if has_factor_outside else unit.strip())


def is_row_of_units(cells: Iterable[str]) -> bool:
    """Whether these cells, from a row beneath the names of the columns, are their units."""
    filled = [cell for cell in cells if cell]
    if any(map(_has_a_name, filled)):
        return False
    # A single letter, such as T, may well be a name.
    has_plain_unit = any(len(cell) > 1 and not cell[0].isdigit() and is_unit(cell) for cell in filled)
    return has_plain_unit or (bool(filled) and all(cell[0] in "([" or is_unit(cell) for cell in filled))


def _has_a_name(cell: str) -> bool:
    """Whether it is a name with its unit, as "T (eV)" and x/µm are, and V/m is not."""
    before_slash, _, after_slash = cell.partition("/")
    is_name_over_unit = cell[0].isalpha() and is_unit(after_slash) and not is_unit(before_slash)
    return is_name_over_unit or bool(re.match(r"\w+\s*[(\[]", cell))


def with_unit_from_below(heading: Heading, cell: str) -> Heading:
    """The heading with its cell in the row of units. Two units that differ give one that is not known."""
    in_brackets = re.fullmatch(r"[(\[](.*)[)\]]", cell)
    units = dict.fromkeys([heading.unit, in_brackets[1].strip() if in_brackets else cell])
    return heading._replace(unit=" or ".join(filter(None, units)))


def hints_at_unit(name: str) -> bool:
    """Whether the name of a column seems to hold a unit or a scale, as T_eV, n/nc and "n 1e19" do."""
    later_words = [word for word in _WORD_BREAK.split(name)[1:] if word not in _MORE_OFTEN_WORDS]
    return bool(re.search(r"[/(\[]", name) or _POWER_OF_TEN.search(name) or any(map(is_unit, later_words)))


def unit_in_prose(text: str) -> str | None:
    """The first word of a title or a remark that is a unit. One letter counts only in: in T, (T), /T."""
    words = [word for word in _WORD_BREAK.split(text) if len(word) > 1 and not word[0].isdigit()]
    words += re.findall(r"/([^\W\d][^\s,;)\]]*)", text)
    words += re.findall(r"(?:\bin |[(\[])(\w)\b", text)
    units = (word for word in words if word not in _MORE_OFTEN_WORDS and is_unit(word.rstrip(".")))
    return next(units, None)
