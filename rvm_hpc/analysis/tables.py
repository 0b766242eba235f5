"""Rows of results, as aligned text and as CSV."""

import csv
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

Row = Mapping[str, Any]


def format_table(rows: Sequence[Row], number_format: Callable[[str], str]) -> str:
    """The columns that hold anything. `number_format` gives the format of a column from its name."""
    columns = []
    for name in rows[0]:
        values = [row[name] for row in rows]
        if any(value is not None for value in values):
            cells = [name, *(_cell(value, number_format(name)) for value in values)]
            width = max(map(len, cells))
            is_text = any(isinstance(value, str) for value in values)
            columns.append([cell.ljust(width) if is_text else cell.rjust(width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _cell(value: Any, number_format: str) -> str:
    if value is None:
        return "-"
    return format(value, number_format) if isinstance(value, float) else " ".join(str(value).split())


def write_csv(rows: Sequence[Row], path: Path) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(rows[0])
        writer.writerows(map(_inert, row.values()) for row in rows)
    return path


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    is_formula = isinstance(value, str) and re.match(r"\s*([=@]|[+-](?![\d.]+([eE][+-]?\d+)?$))", value)
    return f"'{value}" if is_formula else value
