"""How our objects show themselves in IPython and Jupyter."""

import sys
from typing import Any


def shown_as_text(self: object, printer: Any, _is_cycle: bool) -> None:
    """A `_repr_pretty_` that shows what `print` would."""
    printer.text(str(self))


def is_notebook() -> bool:
    """Whether this is a Jupyter kernel. A script never imports IPython to find out."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
