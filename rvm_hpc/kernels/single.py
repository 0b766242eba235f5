"""The kernels in single precision: the same files, imported a second time under this name.

So `rvm_hpc.kernels.single.kick.passes` is `kick/passes.py` again, with vectors of twice as many singles.
**A relative import follows the precision of the file that makes it, and an absolute one is always double.**
`kick/`, `spectral/` and `local/` import relatively, since a step spends its time there.

The other kernels lose too much in single precision, or only take sums. They compute in double whatever f is
stored in, since `load` and `store` convert.
"""

from importlib import import_module
from typing import TypeVar

import numpy as np

from rvm_hpc import kernels

__path__ = kernels.__path__

Function = TypeVar("Function")


def for_type(number_type: np.dtype, function: Function) -> Function:
    """A function of `kernels`, or its twin in single precision."""
    if number_type == np.float64:
        return function
    twin = import_module(function.__module__.replace(kernels.__name__, __name__))
    return getattr(twin, function.__name__)  # type: ignore[attr-defined]
