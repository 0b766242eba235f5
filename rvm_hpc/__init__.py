"""A relativistic Vlasov-Maxwell solver whose time step does not depend on the speed of light.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import Any

from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.version import __version__ as __version__

# Imported on first use, so that a rank that only runs never loads the analysis stack.
_HOMES = {
    "load_case": "case",
    "Simulation": "driver.simulation",
    "run": "driver",
    "open_history": "analysis.history",
    "fit_mode": "analysis.fit.mode",
    "linear_modes": "theory",
}

__all__ = ["CaseError", "RunError", "plot"]
__all__ += _HOMES


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("rvm_hpc.plot")
    if name not in _HOMES:
        raise AttributeError(f"module 'rvm_hpc' has no attribute {name!r}")
    public = getattr(import_module(f"rvm_hpc.{_HOMES[name]}"), name)
    if not (isinstance(public, type) or hasattr(public, "__wrapped__")):  # those check their own arguments
        public = import_module("rvm_hpc.arguments").checked(public)
        public.__module__ = __name__  # where pickle will look for it
    globals()[name] = public
    return public


def __dir__() -> list[str]:
    return sorted(__all__)
