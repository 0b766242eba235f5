"""Functions that Python calls, and when they are compiled."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from importlib import import_module
from typing import Any

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from rvm_hpc.kernels.runtime import linking
from rvm_hpc.kernels.runtime.cache import kernel_file, read, write
from rvm_hpc.kernels.runtime.entries import FROM_PYTHON, FROM_THREAD, PythonEntry
from rvm_hpc.kernels.runtime.helpers import share_out
from rvm_hpc.kernels.runtime.packed import Packed

log = logging.getLogger(__name__)

Signature = tuple[Any, ...]  # the Numba types of a kernel's arguments

_MOST_HELPERS = 3  # A case has only a few large kernels, and each helper takes some 200 MB.

_kernels: dict[tuple[str, str], "Kernel"] = {}  # by module and name
_put_off: ContextVar[list["MachineCode"] | None] = ContextVar("put_off", default=None)
_forbidden = ContextVar("forbidden", default=False)


class Kernel:
    """A function that Python calls. It takes arrays, numbers and tuples, and may return the last two."""

    for_workers = False  # its first argument is the number of a worker, and threads call it too
    starts_threads = False  # it has a `prange`

    def __init__(self, function: Any) -> None:
        self.function = function
        self.name = function.__module__, function.__qualname__
        self._code: dict[Signature, MachineCode] = {}
        _kernels[self.name] = self

    def bind(self, *args: Any) -> Callable[[], Any]:
        """The call with these arguments. They are looked at here, once, which keeps a small step cheap."""
        return self.bind_first(len(args), *args)

    def bind_first(self, count: int, *args: Any) -> Callable[..., Any]:
        """The call with the first `count` arguments. It takes the others, which must keep their types."""
        code = self._code_for(args)
        packed = Packed(args, code)
        return packed.leaving_open(count, code.bind(packed))

    def code_of(self, signature: Signature) -> "MachineCode":
        if signature not in self._code:
            self._code[signature] = MachineCode(self, signature)
        return self._code[signature]

    def _code_for(self, args: tuple[Any, ...]) -> "MachineCode":
        """The machine code for these arguments. It is in memory, unless its compiling has been put off."""
        code, put_off = self.code_of(tuple(map(numba.typeof, args))), _put_off.get()
        if put_off is None:
            code.load_or_compile()
        elif code not in put_off and not code.load():
            put_off.append(code)
        return code


class MachineCode:
    """A kernel for one signature. It is in memory once it has been loaded from the cache or compiled."""

    def __init__(self, kernel: Kernel, signature: Signature) -> None:
        self.kernel, self.signature = kernel, signature
        self.file = kernel_file(kernel.function, _spelled_out(signature))
        self.thread_entry = np.zeros(1, np.int64)  # the address of `from_thread`, once it is in memory
        self._python_entry = PythonEntry(kernel.function.__name__)
        self._engine: Any = None

    def load(self) -> bool:
        """Returns whether it is in memory now."""
        if self._engine is None and self.file is not None and (saved := read(self.file)):
            self._put_in_memory(saved)
        return self._engine is not None

    def load_or_compile(self) -> None:
        if self.load():
            return
        _about_to_compile()
        kernel = self.kernel
        compiled = linking.object_file(
            kernel.function, self.signature, kernel.for_workers, kernel.starts_threads
        )
        if self.file is not None:
            write(self.file, compiled)
        self._put_in_memory(compiled)

    def bind(self, packed: Packed) -> Callable[[], Any]:
        call = self._python_entry.bind(packed)
        if self._engine is not None:
            return call

        def compile_and_call() -> Any:
            self.load_or_compile()
            return call()

        return compile_and_call

    @global_compiler_lock
    def _put_in_memory(self, object_code: bytes) -> None:
        if self._engine is not None:  # another Python thread came first, and may be running that copy
            return
        engine = linking.load(object_code, self.kernel.starts_threads)
        if self.kernel.for_workers:
            self.thread_entry[0] = engine.get_function_address(FROM_THREAD)
        self._python_entry.address = engine.get_function_address(FROM_PYTHON)
        self._engine = engine


def _spelled_out(kind: Any) -> str:
    """A Numba type as text. Its own name leaves out the fields of named tuples."""
    if isinstance(kind, tuple | numba.types.BaseTuple):
        return f"{getattr(kind, 'fields', '')}({', '.join(map(_spelled_out, kind))})"
    return str(kind)


@contextmanager
def compiling_together(cores: int) -> Iterator[None]:
    """Put off compiling the kernels that are bound within, and then compile them side by side on `cores`.

    A kernel that is called within is compiled there and then.
    """
    put_off: list[MachineCode] = []
    token = _put_off.set(put_off)
    try:
        yield
    finally:
        _put_off.reset(token)
    # The passes over f take longest, so they go first.
    missing = sorted((code for code in put_off if not code.load()), key=lambda c: not c.kernel.for_workers)
    shared = [code for code in missing if code.file is not None]  # helpers deliver through the cache
    helpers = min(cores - 1, len(shared) - 1, _MOST_HELPERS)
    if helpers > 0:
        _about_to_compile()
        share_out([partial(_compile, *code.kernel.name, code.signature) for code in shared], helpers)
    for code in missing:
        code.load_or_compile()


def _compile(module: str, name: str, signature: Signature) -> None:
    """Compile a kernel by its name, which is all that a helper can be told of it."""
    import_module(module)
    _kernels[module, name].code_of(signature).load_or_compile()


class NotCompiledError(Exception):
    """A kernel is not in the cache, and compiling is forbidden."""


@contextmanager
def forbid_compiling() -> Iterator[None]:
    """Within, raise `NotCompiledError` where a kernel would be compiled. It can be bound again afterwards."""
    token = _forbidden.set(True)
    try:
        yield
    finally:
        _forbidden.reset(token)


def _about_to_compile() -> None:
    if _forbidden.get():
        raise NotCompiledError
    _announce_compiling()


@cache
def _announce_compiling() -> None:
    log.info("Compiling kernels for this CPU. Later runs load them from the cache.")
