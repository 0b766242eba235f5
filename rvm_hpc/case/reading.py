"""Finding a case file and reading it, however an editor saved it."""

import re
import tomllib
from math import inf
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from rvm_hpc import examples
from rvm_hpc.case.names import nearest, shown, suggestion
from rvm_hpc.errors import CaseError

MAX_BYTES = 2**20

# For a line that is not valid TOML: the cure of the first pattern that it matches.
_CURES = (
    (r"[“”„‘’]", 'Replace the curly quotes with straight ones: ".'),
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point, as in 0.5, and lists in brackets, as in [1, 2]."),
    (r"=[^\"']*[−–]", "Write the minus sign as -, or put the value in quotes."),
    (r"=[^\"']*((?<!\d)\.\d|\d\.(?!\d))", "A decimal point needs a digit on each side, as in 0.5 and 5.0."),
    (r"=\s*(True|False|TRUE|FALSE)", "Write true and false in lower case."),
    (r"^[^=\"'\[]*[^\x00-\x7f][^=]*=", 'Put a key with letters outside ASCII in quotes: "α" = 1.'),
    (r"=\s*\"[^\"]*$", 'Close the quotes. A formula over several lines goes between """ and """.'),
    (r"=[^\"']*$", 'Text and formulas go in quotes, as in "2*pi", and lists in brackets, as in [1, 2].'),
    (r"", "Each line is a [table] or key = value, and a comment starts with #."),
)


def read_case(source: str | PathLike[str]) -> tuple[Path, dict[str, Any]]:
    """The path and contents of the case at a path or, if there is no such file, of a bundled example."""
    given = fspath(source)
    try:
        path = Path(given).expanduser()
        if (path.is_dir() or not path.exists()) and given.lower() in examples.names():
            return Path(given.lower()), tomllib.loads(example_text(given))
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise CaseError(f"There is no case file or example {given!r}. {_instead_of(path)}") from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise CaseError(f"Cannot read {shown(given)}: {reason}. Give the path of a case file.") from None
    if len(content) > MAX_BYTES:
        raise CaseError(
            f"{given} is over the limit of 1 MiB for a case file. Check that it is the right file."
        )
    if (text := decoded(content)) is None:
        raise CaseError(f"{given} is not a text file. Give a case file in TOML, saved as UTF-8.")
    return path, _parsed(text, given)


def example_text(name: str) -> str:
    """The file of a bundled example, whatever the case of its name."""
    plain = name.lower().removesuffix(".toml")
    if plain not in examples.names():
        raise CaseError(f"There is no example {name!r}. {suggestion(plain, examples.names())}")
    return examples.text(plain)


def _instead_of(path: Path) -> str:
    """A sentence that offers a file or an example in place of one that does not exist."""
    neighbour = nearest(path.name, [file.name for file in path.parent.glob("*.toml")], likeness=0.7)
    match = path.with_name(neighbour) if neighbour else nearest(path.stem, examples.names())
    return f"Did you mean {match}?" if match else f"The examples are {', '.join(examples.names())}."


def decoded(content: bytes) -> str | None:
    """The text of a file, with \\n for each line end. None if the bytes are not text."""
    import charset_normalizer  # which a bundled example does not need

    # Nearly any bytes are valid UTF-16, so without a byte order mark only a first letter in ASCII shows it.
    unmarked = ["utf_16_le" if content[0] else "utf_16_be"] if 0 in content[:2] else ["utf_8", "cp1252"]
    # Formulas and banners look like noise to a detector of prose, so no amount of noise rules a reading out.
    matches = charset_normalizer.from_bytes(
        content, cp_isolation=["utf_16", "utf_32", *unmarked], threshold=inf, preemptive_behaviour=False
    )
    # The matches come best first, but Chinese in UTF-8 can rank below its misreading as cp1252.
    match = min(matches, key=lambda one: one.encoding != "utf_8", default=None)
    if match is None or "\0" in str(match):
        return None
    return re.sub(r"\r\n?", "\n", str(match))


def _parsed(text: str, where: str) -> dict[str, Any]:
    """Raises CaseError with the faulty line and a cure. `where` names the file."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
    # Pasted text may have no-break spaces where TOML wants plain ones, or Markdown's fences round it.
    cleaned = re.sub(r"[\u00a0\u2009\u202f]|^```\w*$", " ", text, flags=re.MULTILINE)
    if cleaned != text:
        return _parsed(cleaned, where)
    place = re.search(r"at line (\d+)", reason)
    lines = text.rstrip().split("\n")
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()[:200]
    if "twice" in reason or "overwrite" in reason:
        cure = "Give each table and key once."
    else:
        cure = next(cure for pattern, cure in _CURES if re.search(pattern, line.partition("#")[0]))
    raise CaseError(f"{where}, line {number}, is not valid TOML: {reason}.\n    {line}\n{cure}")
