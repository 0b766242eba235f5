"""A text file or a spreadsheet as rows of cells. Nothing here knows which rows are data."""

import csv
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from rvm_hpc.case.names import shown, suggestion
from rvm_hpc.case.reading import decoded

MAX_BYTES = 2**24
MAX_CELLS = 2**22

SPACES = " "  # as a separator: any run of spaces and tabs
SPREADSHEET = ""  # in place of a separator
_SEPARATORS = (";", "\t", "|", ",", SPACES)  # where two fit equally well, the earlier is taken
_LINES_TO_JUDGE_BY = 200

NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+]?\d+)?")
STARTS_LIKE_A_NUMBER = re.compile(r"[-+<>~]?[.,]?\d")
# Such as #N/A and #DIV/0!, or the #### that stands for a number too wide for its column.
SPREADSHEET_ERROR = r"#N/A|#[A-Z/0]+[!?]|#{3,}(?=[\s,;|]+[-+.]?\d|[,;|\t]\s*#)"
_COMMENT_MARK = re.compile(rf"\s*(?!{SPREADSHEET_ERROR})(?:[#%!]|//)+")
_TRAILING_COMMENT = re.compile(rf"\s(?!{SPREADSHEET_ERROR})#.*")
_TYPOGRAPHY = str.maketrans("−（）［］", "-()[]")


class Row(NamedTuple):
    """One line of a file. The `text` and the `cells` of a comment are without its mark."""

    line: int  # counted from 1
    text: str
    cells: list[str]
    is_comment: bool = False

    def cell(self, column: int) -> str:
        """The cell in a column, counted from 0. It is empty beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""

    def columns_with_numbers(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if NUMBER.fullmatch(cell)]


class Sheet(NamedTuple):
    """The rows of a file that are not blank, and what separates their cells."""

    rows: list[Row]
    separator: str


def read_text(path: Path) -> Sheet:
    """Raises ValueError."""
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ValueError("it is over the limit of 16 MiB for text. Thin it out, or save it as netCDF.")
    if (text := decoded(content)) is None:
        raise ValueError("it is none of text, .xlsx, netCDF and HDF5. Save it as one of those, such as CSV.")
    lines = text.translate(_TYPOGRAPHY).split("\n")
    sample = [line for line in lines if re.search(r"\d", line) and not _COMMENT_MARK.match(line)]
    separator = max(_SEPARATORS, key=lambda candidate: _fit(sample[-_LINES_TO_JUDGE_BY:], candidate))
    return Sheet([row for row in _rows(lines, separator) if any(row.cells)], separator)


def split(line: str, separator: str) -> list[str]:
    """The cells of one line, without the quotes and spaces around them."""
    try:
        return _stripped(next(_reader([_prepared(line, separator)], separator), []))
    except csv.Error:  # a cell of enormous length, which is no number
        return [line]


def _reader(lines: Any, separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _prepared(line: str, separator: str) -> str:
    """The line without a comment after its numbers. A # before any digit may be a heading, as in "shot #"."""
    if (comment := _TRAILING_COMMENT.search(line)) and re.search(r"\d", line[: comment.start()]):
        line = line[: comment.start()]
    return " ".join(line.split()) if separator == SPACES else line


def _stripped(cells: list[str]) -> list[str]:
    return [" ".join(cell.split()).strip("\"'").strip() for cell in cells]


def _fit(lines: list[str], separator: str) -> float:
    """How well a separator suits these lines: a point for each that it gives two numbers.

    Half a point is lost for a cell such as "5 1", which a comma would cut from the line "0,5 1,5".
    """
    score = 0.0
    for line in lines:
        cells = split(line, separator)
        others = [cell for cell in cells if not NUMBER.fullmatch(cell)]
        score += (len(cells) - len(others) >= 2) - 0.5 * any(map(STARTS_LIKE_A_NUMBER.match, others))
    return score


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    """A cell in quotes may run over several lines, as a heading from a spreadsheet does."""
    marks = [_COMMENT_MARK.match(line) for line in lines]
    uncommented = (
        "" if mark else _prepared(line, separator) for line, mark in zip(lines, marks, strict=True)
    )
    reader, start = _reader((f"{line}\n" for line in uncommented), separator), 0
    try:
        for cells in reader:
            if mark := marks[start]:
                text = lines[start][mark.end() :]
                yield Row(start + 1, text, split(text, separator), is_comment=True)
            else:
                for line in lines[start + 1 : reader.line_num]:
                    if sum(bool(NUMBER.fullmatch(cell)) for cell in split(line, separator)) >= 2:
                        raise csv.Error("a row of data is within the quotes")
                yield Row(start + 1, " ".join(lines[start : reader.line_num]), _stripped(cells))
            start = reader.line_num
    except csv.Error:
        raise ValueError(
            f"line {start + 1} opens a quote that it does not close, or is far too long. Correct it."
        ) from None


def read_spreadsheet(path: Path, sheet: str | None) -> Sheet:
    """The named sheet of an .xlsx file, or else the only one with rows of numbers. Raises ValueError."""
    sheets = {
        name: rows
        for name, rows in _worksheets(path, sheet).items()
        if any(len(row.columns_with_numbers()) >= 2 for row in rows)
    }
    if len(sheets) > 1:
        raise ValueError(
            f"the sheets {', '.join(map(shown, sheets))} hold data. Choose with the key `sheet`."
        )
    return Sheet(next(iter(sheets.values()), []), SPREADSHEET)


def _worksheets(path: Path, wanted: str | None) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    try:
        # From an open file, since openpyxl would judge a path by its ending. Its warnings are about styles.
        with (
            path.open("rb") as file,
            warnings.catch_warnings(action="ignore"),
            closing(load_workbook(file, read_only=True, data_only=True)) as values,
            closing(load_workbook(file, read_only=True)) as formulas,
        ):
            names = [sheet.title for sheet in values.worksheets]
            sheets = {
                name: list(_worksheet_rows(values[name], formulas[name]))
                for name in names
                if wanted in (None, name)
            }
    except Exception as error:  # an archive reports damage in many ways
        raise ValueError(f"it cannot be read as .xlsx ({error}). Save it as .xlsx or CSV.") from None
    if wanted is not None and not sheets:
        raise ValueError(f"it has no sheet {shown(wanted)}. {suggestion(wanted, names)}")
    return sheets


def _worksheet_rows(values: Any, formulas: Any) -> Iterator[Row]:
    """A formula that was never worked out shows as its text, so that its row does not pass for blank."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    count = 0
    for line, (saved, typed) in enumerate(zip(values.values, formulas.values, strict=True), 1):
        count += len(saved) + 1
        if count > MAX_CELLS:
            raise ValueError(f"it has over {MAX_CELLS} cells")
        contents = (formula if value is None else value for value, formula in zip(saved, typed, strict=True))
        cells = _stripped(["" if one is None else str(one).translate(_TYPOGRAPHY) for one in contents])
        if any(cells):
            mark = _COMMENT_MARK.match(text := " ".join(cells))
            if mark and cells[0]:
                cells[0] = cells[0][mark.end() :].strip()
            yield Row(line, text, cells, is_comment=bool(mark))
