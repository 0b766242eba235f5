"""Rows of results, as aligned text and as CSV."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from tabulate import tabulate

from rvm_hpc.analysis.saving import save_bytes

Row = Mapping[str, Any]


def aligned(rows: Iterable[Sequence[str]], headers: Sequence[str] = (), right: Sequence[str] = ()) -> str:
    """Cells in columns, exactly as they are written. Those under the headers in `right` are flush right."""
    sides = ["right" if header in right else "left" for header in headers]
    lines = [headers, *rows] if headers else list(rows)
    return tabulate(
        lines, tablefmt="plain", colalign=sides or None, disable_numparse=True, preserve_whitespace=True
    )


def format_table(rows: Sequence[Row], number_format: Callable[[str], str]) -> str:
    """The columns that hold anything. `number_format` gives the format of a column from its name."""
    names = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    numeric = [name for name in names if not any(isinstance(row[name], str) for row in rows)]
    return aligned(
        ([_cell(row[name], number_format(name)) for name in names] for row in rows), names, numeric
    )


def _cell(value: Any, number_format: str) -> str:
    if value is None:
        return "-"
    return format(value, number_format) if isinstance(value, float) else " ".join(str(value).split())


def write_csv(rows: Sequence[Row], path: Path) -> Path:
    """Write the rows under a header of their keys, and return the path."""
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow(rows[0])
    writer.writerows(map(_as_text, row.values()) for row in rows)
    return save_bytes(table.getvalue().encode(), path)


def _as_text(value: Any) -> Any:
    """The value, behind an apostrophe if a spreadsheet would otherwise run it as a formula."""
    is_formula = isinstance(value, str) and re.match(r"\s*([=@]|[+-](?![\d.]+([eE][+-]?\d+)?$))", value)
    return f"'{value}" if is_formula else value
