"""Which rows of a sheet are its data, and which its header.

Whatever lies between the first row of data and the last is data too, unless it is blank or a comment. So is
any other line that might be a faulty row, but for a title or a footer that starts with a word and is set
apart by a blank line. Reading the numbers then refuses what is not sound, so no row is ever passed over.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from rvm_hpc.case.tabulated.headings import Heading, is_row_of_units, read_headings, with_unit_from_below
from rvm_hpc.case.tabulated.rows import (
    NUMBER,
    SPACES,
    SPREADSHEET,
    SPREADSHEET_ERROR,
    STARTS_LIKE_A_NUMBER,
    Row,
    Sheet,
    split,
)

_NO_VALUE = re.compile(rf"[-+]?(?:nan|inf|infinity)|n/?a|null|none|{SPREADSHEET_ERROR}|#+|=.+", re.IGNORECASE)
# Ways to find the headings in a line that has only spaces between them.
_SPACED_HEADINGS = (
    re.compile(r"\S+(?: \S+)*"),  # two spaces or more lie between them
    re.compile(r"(?:[^\s(\[]+(?:\([^()]*\))?\s*)?[(\[][^)\]]*[)\]]+|\S+ / \S+|\S+"),  # a name is one word
    re.compile(r"[^\s(\[][^(\[]*(?:[(\[][^)\]]*[)\]]+|$)"),  # each ends with its unit
)


@dataclass(frozen=True)
class Layout:
    """Columns are counted from 0."""

    data: list[Row]
    numeric_columns: list[int]  # those that hold a number in most rows
    header: list[Row]  # the row of names and then any row of units, with a cell for each column
    remarks: list[Row]  # titles, comments and footers
    headings: list[Heading]

    def heading(self, column: int) -> Heading:
        return self.headings[column] if column < len(self.headings) else Heading()


def find_layout(sheet: Sheet) -> Layout:
    """Raises ValueError if the sheet has no data."""
    rows = [row for row in sheet.rows if not row.is_comment]
    numeric, sound = _numeric_columns_and_sound_rows(rows)
    above = [row for row in sheet.rows if row.line < sound[0].line]
    header = _header(above, sound, numeric, sheet.separator)

    header_lines = [row.line for row in header]
    first, last = sound[0].line, sound[-1].line
    written_lines = {row.line for row in sheet.rows}
    for row in rows:
        is_outside = not first <= row.line <= last
        if is_outside and row.line > max(header_lines, default=0) and _might_be_data(row, numeric):
            has_place_of_prose = row.line > last or not header
            is_set_apart = not written_lines.issuperset(_lines_between(row, first, last))
            if not (has_place_of_prose and is_set_apart and _starts_with_a_word(row, numeric)):
                first, last = min(first, row.line), max(last, row.line)
    data = [row for row in rows if first <= row.line <= last]
    remarks = [
        row
        for row in sheet.rows
        if row.line not in header_lines and (row.is_comment or not first <= row.line <= last)
    ]
    return Layout(data, numeric, header, remarks, _headings(header))


def _numeric_columns_and_sound_rows(rows: list[Row]) -> tuple[list[int], list[Row]]:
    """The columns in which rows most often have their numbers, and the rows that have one in each."""
    filled = [tuple(row.columns_with_numbers()) for row in rows]
    patterns = Counter(columns for columns in reversed(filled) if len(columns) >= 2)
    if not patterns:
        raise ValueError("no line holds two numbers. Give a column of positions and one of values.")
    usual = set(patterns.most_common(1)[0][0])
    return sorted(usual), [row for row, columns in zip(rows, filled, strict=True) if usual.issubset(columns)]


def _might_be_data(row: Row, numeric: list[int]) -> bool:
    cells = [row.cell(column) for column in numeric]
    has_value = any(NUMBER.fullmatch(cell) or _NO_VALUE.fullmatch(cell) for cell in cells)
    return has_value or bool(STARTS_LIKE_A_NUMBER.match(cells[0] or next(filter(None, row.cells))))


def _starts_with_a_word(row: Row, numeric: list[int]) -> bool:
    first = row.cell(numeric[0])
    return bool(re.fullmatch(r"[^\W\d]{2}\D*", first)) and not _NO_VALUE.fullmatch(first)


def _lines_between(row: Row, first: int, last: int) -> range:
    """The numbers of the lines from a row to the data, which run from line `first` to line `last`."""
    return range(row.line, first) if row.line < first else range(last, row.line)


def _header(above: list[Row], sound: list[Row], numeric: list[int], separator: str) -> list[Row]:
    """Among the rows that line up with the data: names with units beneath them, or else the nearest names.

    A comment gives the names only if no other row does, or if it alone has the units.
    """
    widths = range(numeric[-1] + 1, max(len(row.cells) for row in sound) + 1)
    lined_up = [found for row in above if (found := _lined_up(row, numeric, widths, separator))]
    # One more row may follow the units, as the comments do in a file from Origin.
    for names, units in reversed(list(pairwise(lined_up[-3:]))):
        if is_row_of_units(map(units.cell, numeric)):
            return [names, units]
    named = [row for row in lined_up if sum(bool(row.cell(column)) for column in numeric) >= 2]
    plain = [row for row in named if not row.is_comment][-1:]
    if not plain:
        return ([row for row in named if _count_units(row)] or named)[-1:]
    # A title of two words lines up with two columns, and a comment beneath it may be the real header.
    beneath = [row for row in named if row.line > plain[0].line and _count_units(row) >= len(numeric)]
    return plain if _count_units(plain[0]) or not beneath else beneath[-1:]


def _count_units(row: Row) -> int:
    return sum(bool(heading.unit) for heading in read_headings(row.cells))


def _lined_up(row: Row, numeric: list[int], widths: range, separator: str) -> Row | None:
    """The row with a cell for each column of the data, if it can be a row of names or of units."""
    fitting = (cells for cells in _ways_to_split(row, separator) if len(cells) in widths)
    has_marked_cells = separator != SPACES and not row.is_comment and len(row.cells) >= 2
    cells = row.cells if has_marked_cells or separator == SPREADSHEET else min(fitting, key=len, default=[])
    row = row._replace(cells=cells)
    headings = [row.cell(column) for column in numeric]
    if not any(re.search(r"[^\W\d]|%", heading) for heading in headings):
        return None  # as is a ruled line
    is_units = not NUMBER.fullmatch(headings[0]) and headings[0] and is_row_of_units(headings)
    return row if is_units or not _might_be_data(row, numeric) else None


def _ways_to_split(row: Row, separator: str) -> Iterator[list[str]]:
    """A header need not be separated like its data, since np.savetxt writes it as it was typed."""
    for mark in (";", "\t", "|", ","):
        if mark in re.sub(r"\([^()]*\)", "", row.text):
            yield split(row.text.strip(), mark)
    if separator == SPACES and '"' in row.text:
        yield row.cells
    for pattern in _SPACED_HEADINGS:
        yield [cell.strip() for cell in pattern.findall(row.text)]


def _headings(header: list[Row]) -> list[Heading]:
    if not header:
        return []
    names, *below = header
    width = max(len(row.cells) for row in header)
    headings = read_headings([names.cell(column) for column in range(width)])
    for units in below:
        headings = [with_unit_from_below(one, units.cell(column)) for column, one in enumerate(headings)]
    return headings
