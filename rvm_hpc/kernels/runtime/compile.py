"""The compile policy, and a cache that is safe for many processes.

Numba's own cache keeps one index for all signatures of a function, which racing processes corrupt, and
it misses an edit to a callee in another file. Here every signature has files of its own, in a
directory named after the source of all kernels, Numba's version and the CPU.
"""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import Any

os.environ.setdefault("OMP_WAIT_POLICY", "passive")  # spinning threads stall a busy node

import numba
from llvmlite import binding
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

log = logging.getLogger(__name__)

_CPU = numba.config.CPU_NAME or binding.get_host_cpu_name()
_FEATURES = numba.config.CPU_FEATURES
if _FEATURES is None:
    _FEATURES = get_host_cpu_features()  # less those that NUMBA_ENABLE_AVX=0 turns off
REGISTER = 8 if "+avx512f" in _FEATURES.split(",") else 4  # doubles in one vector register
LANES = 2 * REGISTER  # two registers at a time keep the CPU busy while one waits
STRIP = 2 * LANES  # columns of f that advection in space takes together

# Fused multiply-add only: a NaN must survive to be found, and sums must keep their order.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}

part = numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)
inline = numba.njit(no_cpython_wrapper=True, _nrt=False, forceinline=True, **_OPTIONS)

_forked_after_threads = False


class Kernel:
    """A function that Python calls, compiled or loaded when it is first bound to its arguments."""

    def __init__(self, function: Any, parallel: bool = False) -> None:
        self._function = getattr(function, "py_func", function)
        self._parallel = parallel
        self._compiled: dict[tuple[Any, ...], CompileResult] = {}

    def bind(self, *args: Any) -> Callable[[], Any]:
        """The call with these arguments. Types are resolved here, once, which keeps a small step cheap."""
        return partial(self._compiled_for(args).entry_point, *args)

    def bind_first(self, count: int, *args: Any) -> Callable[..., Any]:
        """The call with the first `count` arguments. It takes others of the types of the rest."""
        return partial(self._compiled_for(args).entry_point, *args[:count])

    def entry(self, *args: Any) -> int:
        """The address at which compiled code can call it with arguments of these types."""
        compiled = self._compiled_for(args)
        return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)

    def _compiled_for(self, args: tuple[Any, ...]) -> CompileResult:
        signature = tuple(map(numba.typeof, args))
        if signature not in self._compiled:
            self._compiled[signature] = self._compile(signature)
        return self._compiled[signature]

    def _compile(self, signature: tuple[Any, ...]) -> CompileResult:
        name = f"{self._function.__name__}_{_digest(str(signature))}"
        directory = cache_directory()
        if directory is not None:
            with suppress(Exception):  # it is missing, or damaged, which can fail in any way
                load_compiler()
                saved = pickle.loads((directory / f"{name}.kernel").read_bytes())
                return CompileResult._rebuild(cpu_target.target_context, *saved)
        _announce_compiling()
        copy = FunctionType(self._function.__code__, self._function.__globals__, name)
        copy.__qualname__ = name
        # Only threads need Numba's reference counts, which cost an atomic operation at every call.
        dispatcher = numba.njit(parallel=self._parallel, nogil=True, _nrt=self._parallel, **_OPTIONS)(copy)
        dispatcher.compile(signature)
        compiled = dispatcher.overloads[signature]
        if directory is not None:
            with suppress(OSError):  # it runs even if it cannot be saved, as on a full disk
                with tempfile.NamedTemporaryFile(dir=directory, delete=False) as file:
                    file.write(dumps(compiled._reduce()))
                Path(file.name).replace(directory / f"{name}.kernel")
        return compiled


def load_compiler() -> None:
    """Do the imports that a first binding would, so that ranks need not take turns at them."""
    cpu_target.typing_context.refresh()
    cpu_target.target_context.refresh()


def threads_allowed() -> bool:
    return not _forked_after_threads


def use_threads(workers: int) -> None:
    """Wake no more of Numba's pool than there are workers."""
    if workers > 1:
        numba.set_num_threads(min(workers, numba.config.NUMBA_NUM_THREADS))


def _note_fork() -> None:
    """GNU OpenMP kills a forked child that uses threads once its parent has."""
    global _forked_after_threads
    with suppress(ValueError):  # no threads were started
        _forked_after_threads = numba.threading_layer() == "omp"


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


@cache
def cache_directory() -> Path | None:
    """The first writable of NUMBA_CACHE_DIR, the user's cache and a private temporary directory."""
    sources = "".join(path.read_text("utf-8") for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    name = _digest(sources + numba.__version__ + sys.version + _CPU + _FEATURES)
    user_cache = os.environ.get("XDG_CACHE_HOME") or Path(os.path.expandvars("$HOME"), ".cache")
    for root in (numba.config.CACHE_DIR, user_cache):
        if root and (root is not user_cache or Path(root).is_absolute()):
            with suppress(OSError):
                return _writable(Path(root, "rvm-hpc", name))
    with suppress(OSError):
        private = Path(tempfile.gettempdir(), f"rvm-hpc-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        if private.lstat().st_uid == os.getuid():  # the cache holds code, so it must be ours
            return _writable(private / name)
    return None


def _writable(directory: Path) -> Path:
    directory.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=directory).close()
    return directory


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _announce_compiling() -> None:
    log.info("Compiling kernels for this CPU. Later runs load them from the cache.")


def machine_report() -> dict[str, Any]:
    """What the kernels are compiled for."""
    numba.get_num_threads()  # starts the threading layer
    enabled = {feature[1:] for feature in _FEATURES.split(",") if feature.startswith("+")}
    known = ("avx512f", "avx2", "avx", "sve", "neon", "sse2")
    return {
        "numba": numba.__version__,
        "cpu": _CPU,
        "vector_instructions": next((name for name in known if name in enabled), "none"),
        "vector_lanes": REGISTER,
        "threading_layer": numba.threading_layer(),
        "cache_directory": cache_directory() and str(cache_directory()),
    }
