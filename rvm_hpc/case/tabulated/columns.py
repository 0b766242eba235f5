"""From the rows of a text file or a spreadsheet to a table. A fault is a ValueError that names the line."""

import re
from collections.abc import Sequence
from math import isfinite

import numpy as np

from rvm_hpc.case.names import shown
from rvm_hpc.case.tabulated.headings import hints_at_unit, read_headings, unit_in_prose
from rvm_hpc.case.tabulated.layout import Layout, find_layout
from rvm_hpc.case.tabulated.rows import NUMBER, SPACES, SPREADSHEET, Row, Sheet
from rvm_hpc.case.tabulated.samples import Origin, Samples, require_fitting_shape

_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_TO_PYTHON = str.maketrans(",dD", ".ee")
# Not y, which is as often the value, nor T, which is a temperature.
_NAME_OF_A_COORDINATE = re.compile(r"t|(?i:[xzr]|time|position|p[xyz])")
_FEWEST_ROWS_TO_SHOW_AN_ORDER = 4
_IF_NOT_DATA = "or start the line with # if it is not data"

Choice = str | int  # of a column: its heading, or its number from 1


def read_columns(sheet: Sheet, variable: Choice | None, coordinates: Sequence[Choice] | None) -> Samples:
    """`variable` and `coordinates` are the table's keys of those names."""
    layout = find_layout(sheet)
    _refuse_shifted_cells(layout, sheet.separator)
    columns = _chosen_columns(layout, variable, coordinates)
    numbers = np.array([[_number(row, column) for column in columns] for row in layout.data])
    _refuse_marks_of_thousands(layout.data, columns, sheet.separator)
    headings = [layout.heading(column) for column in columns]
    if variable is None and coordinates is None:
        _refuse_swapped_columns(numbers, [heading.name for heading in headings])
    if len(columns) == 2:
        _refuse_stray_first_row(layout, numbers[:, 0])
    axes, values = _on_grid(numbers, layout.data)
    column_numbers = map(_numbers_of(layout).get, columns)
    origin = Origin(
        data=f"{len(layout.data)} rows in lines {layout.data[0].line} to {layout.data[-1].line}",
        header=f"line {layout.header[-1].line}" if layout.header else "",
        labels=tuple(
            f"column {number} {shown(heading.name)}" if heading.name else f"column {number}"
            for number, heading in zip(column_numbers, headings, strict=True)
        ),
        stray_unit=_stray_unit(layout, columns[-1]),
    )
    return Samples(axes, values, tuple(heading.unit for heading in headings), origin=origin)


def _numbers_of(layout: Layout) -> dict[int, int]:
    """The number by which users choose each column. It counts from 1, and only those that hold anything."""
    filled = {column for row in layout.data for column, cell in enumerate(row.cells) if cell}
    return {column: number for number, column in enumerate(sorted(filled), 1)}


def _refuse_shifted_cells(layout: Layout, separator: str) -> None:
    """A decimal comma among commas makes a cell too many, and a gap among spaces a cell too few."""
    numeric = layout.numeric_columns
    named = [column for column, heading in enumerate(layout.headings) if heading.text]
    last_named = named[-1] if named else numeric[-1]
    expected = {*numeric, *(named if separator != SPACES else ())}
    for row in layout.data:
        found = row.columns_with_numbers()
        if named and found and found[-1] > last_named:
            raise ValueError(
                f"line {row.line} has more numbers than line {layout.header[0].line} has names. Write "
                "decimals with a point, and name every column."
            )
        if any(column not in expected and (separator == SPACES or column > last_named) for column in found):
            raise ValueError(
                f"line {row.line} has a number where other lines have none. Correct it, {_IF_NOT_DATA}."
            )
        if separator == SPACES and len(row.cells) <= numeric[-1]:
            raise ValueError(f"line {row.line} has fewer cells than other lines. Fill it in, {_IF_NOT_DATA}.")


def _chosen_columns(
    layout: Layout, variable: Choice | None, coordinates: Sequence[Choice] | None
) -> list[int]:
    """The columns of the coordinates, and then that of the values."""
    numbers = _numbers_of(layout)
    headings = {column: layout.heading(column) for column in numbers}
    listed = ", ".join(shown(one.name) if one.name else str(numbers[i]) for i, one in headings.items())

    def find(wanted: Choice) -> int:
        if isinstance(wanted, int):
            found = [column for column, number in numbers.items() if number == wanted]
        else:
            name = read_headings([wanted])[0].name.lower()
            found = [column for column, one in headings.items() if wanted in (one.name, one.text)]
            found = found or [column for column, one in headings.items() if one.name.lower() == name]
        if len(found) != 1:
            raise ValueError(
                f"it has {len(found) or 'no'} columns called {shown(wanted)}, among {listed}. Choose one of "
                "those, by its name or its number."
            )
        return found[0]

    with_numbers = sorted({column for row in layout.data for column in row.columns_with_numbers()})
    named = [column for column in with_numbers if headings[column].name]  # others are a data frame's index
    candidates = named if len(named) >= 2 else with_numbers
    values = [] if variable is None else [find(variable)]
    if coordinates:
        axes = [find(coordinate) for coordinate in coordinates]
    else:
        axes = [column for column in candidates if column not in values][:1]
    values = values or [column for column in candidates if column not in axes]
    if len(values) != 1:
        raise ValueError(
            f"it has {len(numbers)} columns: {listed}. Choose by name or number, with the keys `variable` "
            "and `coordinates`."
        )
    if len({*axes, *values}) <= len(axes):
        raise ValueError(f"one column is chosen twice, among {listed}. Set `variable` and `coordinates`.")
    return [*axes, *values]


def _number(row: Row, column: int) -> float:
    cell = row.cell(column)
    if NUMBER.fullmatch(cell) and isfinite(value := float(cell.translate(_TO_PYTHON))):
        return value
    what = f"{shown(cell)}, which is not a finite number," if cell else "a gap"
    raise ValueError(f"line {row.line} has {what} in column {column + 1}. Correct it, {_IF_NOT_DATA}.")


def _refuse_marks_of_thousands(rows: list[Row], columns: list[int], separator: str) -> None:
    """1,250 and 1.250 are each 1250 in some countries, unless another number shows that they are not."""
    with_comma, with_point = (
        [(row, column) for row in rows for column in columns if mark in row.cell(column)] for mark in ",."
    )
    marked = with_comma or with_point
    if not marked:
        return
    all_could_be_thousands = all(_COULD_BE_THOUSANDS.fullmatch(row.cell(column)) for row, column in marked)
    if with_comma:
        is_unclear = all_could_be_thousands or bool(with_point)
    elif separator in (",", SPREADSHEET):
        is_unclear = False
    else:
        # Semicolons go with decimal commas. A format such as %.3f would give a point to a whole column.
        columns_with_points = {column for _, column in with_point}
        some_lack_the_point = len(with_point) < len(rows) * len(columns_with_points)
        is_unclear = all_could_be_thousands and (separator == ";" or some_lack_the_point)
    if is_unclear:
        (row, column), mark = marked[0], "comma" if with_comma else "point"
        because = f", since line {with_point[0][0].line} has a point" if with_comma and with_point else ""
        raise ValueError(
            f"line {row.line} has {shown(row.cell(column))}, whose {mark} could mark decimals or thousands"
            f"{because}. Write decimals with a point, as in 1.25 or 1.2500, and no mark between thousands."
        )


def _is_ordered(numbers: np.ndarray) -> bool:
    steps = np.diff(numbers)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _refuse_swapped_columns(numbers: np.ndarray, names: list[str]) -> None:
    first_is_named, second_is_named = map(_NAME_OF_A_COORDINATE.fullmatch, names)
    only_second_is_ordered = _is_ordered(numbers[:, 1]) and not _is_ordered(numbers[:, 0])
    if not first_is_named and (second_is_named or only_second_is_ordered):
        raise ValueError(
            "column 2 looks like the coordinate, not column 1. Say which is, with the key `coordinates` = 1 "
            "or 2."
        )


def _refuse_stray_first_row(layout: Layout, coordinate: np.ndarray) -> None:
    """Some programs begin with a line of numbers that are not data, such as the size of the table."""
    first, *others = layout.data
    if len(others) < _FEWEST_ROWS_TO_SHOW_AN_ORDER:
        return
    size = [str(len(others)), str(len(layout.numeric_columns))]
    if first.cells in (size, size[::-1]):
        raise ValueError(
            f"line {first.line} looks like the numbers of rows and columns. Start it with # if it is, or "
            "else write its numbers with a decimal point."
        )
    if _is_ordered(coordinate[1:]) and not _is_ordered(coordinate):
        raise ValueError(
            f"line {first.line} is the only one out of order. Move it to its place, {_IF_NOT_DATA}."
        )


def _stray_unit(layout: Layout, column: int) -> str:
    """Where the file has a unit that might be that of a column with none, in words. Empty if nowhere."""
    heading = layout.heading(column)
    if heading.unit:
        return ""
    if hints_at_unit(heading.name):
        return f"line {layout.header[0].line} has {shown(heading.text)}"
    texts = {row.text: row.line for row in layout.remarks}
    for row in layout.header:  # a heading over no numbers may be the end of one that was split wrongly
        texts |= {cell: row.line for i, cell in enumerate(row.cells) if i not in layout.numeric_columns}
    texts |= {cell: row.line for row in layout.data for cell in row.cells if not NUMBER.fullmatch(cell)}
    for text, line in texts.items():
        if unit := unit_in_prose(text):
            return f"line {line} has {shown(unit)}"
    return ""


def _on_grid(numbers: np.ndarray, rows: list[Row]) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """The axes and the values. The rows may come in any order, and must give each point of a grid once."""
    coordinates, values = numbers.T[:-1], numbers.T[-1]
    axes, indices = zip(*(np.unique(column, return_inverse=True) for column in coordinates), strict=True)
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
    return axes, values[np.argsort(places)].reshape(shape)
