"""A table in a text or CSV file, as people save them. Faults are a ValueError that names the line."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from math import isfinite
from pathlib import Path
from statistics import mode
from typing import NamedTuple

import numpy as np

from rvm_hpc.case.names import shown
from rvm_hpc.case.reading import decoded
from rvm_hpc.case.tabulated.samples import Samples, require_fitting_shape

MAX_BYTES = 2**24

_SEPARATORS = (";", "\t", "|", ",", " ")
_LINES_TO_JUDGE_BY = 200
_SPREADSHEET_ERROR = r"#N/A|#[A-Z/0]+[!?]"
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR})(?:[#%!]|//)+")
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+]?\d+)?")
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_NO_VALUE = re.compile(rf"nan|inf|infinity|n/?a|null|none|{_SPREADSHEET_ERROR}|", re.IGNORECASE)
_WORD_WITH_UNIT = re.compile(r"(?:[^\s(\[]+\s*)?[(\[][^)\]]*[)\]]+|\S+")
_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|\s/\s(.*))")
_NAMES_OF_AXES = ("x", "z", "t", "time", "position", "px", "py", "pz")  # y is as often the value
_TYPOGRAPHY = str.maketrans("−（）［］", "-()[]")
_TO_PYTHON = str.maketrans(",dD", ".ee")

Column = str | int  # its heading, or its number from 1


class _Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool

    @property
    def numbers(self) -> int:
        return sum(bool(_NUMBER.fullmatch(cell)) for cell in self.cells)

    @property
    def is_faulty_data(self) -> bool:
        """For a row at either end of the data, which may instead be a title, a header or a remark."""
        first = next(filter(None, self.cells))
        words = sum(not (_NUMBER.fullmatch(cell) or _NO_VALUE.fullmatch(cell)) for cell in self.cells)
        starts_like_data = re.search(r"\d", first) or _NO_VALUE.fullmatch(first)
        return bool(starts_like_data) and self.numbers > 0 and words <= 1 < len(self.cells)

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def read_text(path: Path, variable: Column | None, coordinates: Sequence[Column] | None) -> Samples:
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ValueError("it is over the limit of 16 MiB for text. Thin it out, or save it as netCDF.")
    if (text := decoded(content)) is None:
        raise ValueError("it is neither text, netCDF nor HDF5. Save it as one of those, such as CSV.")
    above, rows = _title_and_data(text.translate(_TYPOGRAPHY).split("\n"))
    filled = [i for i in range(max(len(row.cells) for row in rows)) if any(row.cell(i) for row in rows)]
    names, units = _header(above, filled)
    _refuse_surplus(rows, names)
    columns = _chosen(rows, names, variable, coordinates)
    _refuse_doubtful_commas(rows, columns)
    numbers = np.array([[_number(row, column) for column in columns] for row in rows])
    if variable is None and coordinates is None:
        _refuse_swapped(numbers, [names[column] for column in columns])
    return Samples(*_on_grid(numbers, rows), tuple(units[column] for column in columns))


def _title_and_data(lines: list[str]) -> tuple[list[_Row], list[_Row]]:
    sample = [line for line in lines if line.strip() and not _COMMENT.match(line)][-_LINES_TO_JUDGE_BY:]
    scores = [sum(_row(0, line, mark).numbers >= 2 for line in sample) for mark in _SEPARATORS]
    if not any(scores):
        raise ValueError("no line holds two numbers. Give a column of positions and one of values.")
    separator = _SEPARATORS[scores.index(max(scores))]
    everything = (_row(number, line, separator) for number, line in enumerate(lines, 1))
    written = [row for row in everything if any(row.cells)]
    rows = [row for row in written if not row.is_comment]
    # Data has as many numbers as most rows have, and few words. A title may have some numbers too.
    usual = mode((row.numbers, sum(map(bool, row.cells))) for row in rows if row.numbers >= 2)
    data = [
        i for i, row in enumerate(rows) if row.numbers >= usual[0] and sum(map(bool, row.cells)) <= usual[1]
    ]
    start, stop = data[0], data[-1] + 1
    while start and rows[start - 1].is_faulty_data:
        start -= 1
    while stop < len(rows) and (rows[stop].is_faulty_data or _NUMBER.fullmatch(rows[stop].cells[0])):
        stop += 1
    return [row for row in written if row.line < rows[start].line], rows[start:stop]


def _row(number: int, line: str, separator: str) -> _Row:
    comment = _COMMENT.match(line)
    line = line[comment.end() :] if comment else re.sub(rf"\s(?!{_SPREADSHEET_ERROR})#.*", "", line)
    cells = [line]
    if separator == " ":
        cells = _WORD_WITH_UNIT.findall(line)
    else:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return _Row(number, [cell.strip().strip("\"'").strip() for cell in cells], bool(comment))


def _header(above: list[_Row], filled: list[int]) -> tuple[dict[int, str], dict[int, str]]:
    """The name and the unit of each column. The units may have a row of their own, in brackets."""
    rows = [row for row in above if sum(bool(row.cell(i)) for i in filled) >= 2]
    rows = [row for row in rows if not (row.numbers or any(row.cells[filled[-1] + 1 :]))]
    names, units = dict.fromkeys(filled, ""), dict.fromkeys(filled, "")
    for row in reversed(rows[-2:]):
        for column in filled:
            parts = _NAME_AND_UNIT.fullmatch(row.cell(column))
            names[column] = parts[1] if parts else row.cell(column)
            if parts and not units[column] and not _is_call(row.cell(column), names):
                units[column] = (parts[2] or parts[3] or "").strip()
        if any(names.values()):
            break
    return names, units


def _is_call(heading: str, names: dict[int, str]) -> bool:
    """As in n(x), where x is no unit."""
    inside = re.fullmatch(r"\w+\((.*)\)", heading)
    return bool(inside and inside[1].split(",")[0].strip() in names.values())


def _refuse_surplus(rows: list[_Row], names: dict[int, str]) -> None:
    """A decimal comma among separating commas makes a number too many."""
    named = [column for column in names if names[column]]
    for row in rows if named else ():
        if any(map(_NUMBER.fullmatch, row.cells[named[-1] + 1 :])):
            raise ValueError(
                f"line {row.line} has more numbers than the header has names. Write decimals with a point, "
                "or name every column."
            )


def _chosen(
    rows: list[_Row], names: dict[int, str], variable: Column | None, coordinates: Sequence[Column] | None
) -> list[int]:
    """The columns of the coordinates, and then that of the values."""
    numbered = dict(enumerate(names, 1))
    listed = ", ".join(shown(names[column]) if names[column] else str(n) for n, column in numbered.items())

    def find(wanted: Column) -> int:
        if isinstance(wanted, int):
            found = [numbered[wanted]] if wanted in numbered else []
        else:
            parts = _NAME_AND_UNIT.fullmatch(wanted)
            found = [i for i, name in names.items() if name == wanted]
            found = found or [i for i in names if names[i].lower() == (parts[1] if parts else wanted).lower()]
        if len(found) != 1:
            raise ValueError(f"it has {len(found) or 'no'} columns called {shown(wanted)}, among {listed}.")
        return found[0]

    with_numbers = [i for i in names if any(_NUMBER.fullmatch(row.cell(i)) for row in rows)]
    named = [column for column in with_numbers if names[column]]  # the others are a data frame's index
    candidates = named if len(named) >= 2 else with_numbers
    axes = [find(one) for one in coordinates] if coordinates else candidates[:1]
    if not coordinates and variable is not None:
        axes = [column for column in candidates if column != find(variable)][:1] or axes
    values = [find(variable)] if variable is not None else [i for i in candidates if i not in axes]
    if len(values) != 1:
        raise ValueError(
            f"it has {len(names)} columns: {listed}. Choose by name or number, with the keys `variable` and "
            "`coordinates`."
        )
    if len({*axes, *values}) <= len(axes):
        raise ValueError(f"one column is chosen twice, among {listed}. Set `variable` and `coordinates`.")
    return [*axes, *values]


def _refuse_doubtful_commas(rows: list[_Row], columns: list[int]) -> None:
    cells = [(row, cell) for row in rows for i in columns if _NUMBER.fullmatch(cell := row.cell(i))]
    commas = [(row, cell) for row, cell in cells if "," in cell]
    has_points = any("." in cell for _, cell in cells)
    if commas and (has_points or all(_COULD_BE_THOUSANDS.fullmatch(cell) for _, cell in commas)):
        raise ValueError(
            f"line {commas[0][0].line} has {shown(commas[0][1])}, whose comma could mark decimals or "
            "thousands. Write all numbers with a decimal point, and no mark between thousands."
        )


def _refuse_swapped(numbers: np.ndarray, names: list[str]) -> None:
    steps = np.diff(numbers, axis=0)
    is_ordered = (steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)
    is_axis = [name.lower() in _NAMES_OF_AXES for name in names]
    if is_axis == [False, True] or (not is_axis[0] and is_ordered.tolist() == [False, True]):
        raise ValueError(
            "its second column looks like the coordinate, not its first. Say which is, with the key "
            "`coordinates` = 1 or 2."
        )


def _number(row: _Row, column: int) -> float:
    cell = row.cell(column)
    if _NUMBER.fullmatch(cell) and isfinite(value := float(cell.translate(_TO_PYTHON))):
        return value
    what = f"{shown(cell)}, which is not a finite number," if cell else "a gap"
    raise ValueError(f"line {row.line} has {what} in column {column + 1}. Correct it, or remove the line.")


def _on_grid(numbers: np.ndarray, rows: list[_Row]) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """The rows may come in any order, and must give each point of a grid once."""
    axes, indices = zip(*(np.unique(column, return_inverse=True) for column in numbers.T[:-1]), strict=True)
    shape = tuple(map(len, axes))
    require_fitting_shape(shape)
    places = np.ravel_multi_index(indices, shape)
    counts = np.bincount(places, minlength=np.prod(shape))
    if (counts != 1).any():
        place = counts.argmax() if counts.max() > 1 else counts.argmin()
        point = ", ".join(f"{x[i]:g}" for x, i in zip(axes, np.unravel_index(place, shape), strict=True))
        if not counts[place]:
            raise ValueError(f"no line gives the value at ({point}). The points must fill a grid.")
        first, second, *_ = (rows[index].line for index in np.flatnonzero(places == place))
        raise ValueError(f"lines {first} and {second} both give the value at {point}. Remove one.")
    return axes, numbers[np.argsort(places), -1].reshape(shape)
