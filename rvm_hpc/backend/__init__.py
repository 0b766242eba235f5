"""The back end: all that the rest of the program sees of the kernels.

It allocates f, and binds each kernel to its arrays once, so that a step spends little time in Python. Only
this package knows how kernels want their arguments laid out.
"""

from collections.abc import Callable

Call = Callable[[], None]  # a kernel, bound to its arrays
