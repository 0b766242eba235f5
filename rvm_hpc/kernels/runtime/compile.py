"""What kernels are compiled for, and the decorators of the functions that they call.

Numba would optimise each of those functions and make machine code of it, then do so again within each caller.
Here they are only translated to LLVM's language. `linking` does the rest, once for a whole kernel.
"""

import os
from typing import Any

os.environ.setdefault("OMP_WAIT_POLICY", "passive")  # spinning threads stall a busy node

import numba
from llvmlite import binding
from numba.core import types
from numba.core.codegen import JITCodeLibrary, get_host_cpu_features
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

CPU = numba.config.CPU_NAME or binding.get_host_cpu_name()
FEATURES = numba.config.CPU_FEATURES
if FEATURES is None:
    FEATURES = get_host_cpu_features()  # less those that NUMBA_ENABLE_AVX=0 turns off
IS_X86 = binding.get_process_triple().startswith("x86_64")
HAS_AVX512 = "+avx512f" in FEATURES.split(",")

_OPTIONS = {
    "nopython": True,
    "fastmath": {"contract"},  # fused multiply-add only: a NaN must survive, and sums must keep their order
    "error_model": "numpy",  # dividing by zero gives inf or NaN
    "_nrt": False,  # no reference counts, which cost an atomic operation at every call
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
# Kernels have no closures, comprehensions or arithmetic on whole arrays, and the search for them is slow.
_NEEDLESS_PASSES = (InlineClosureLikes, NopythonRewrites)


def part(function: Any, **options: Any) -> Any:
    """Make a function callable from kernels. LLVM may inline it, and must if its caller is `inline`."""
    return _Callee(function, targetoptions=_OPTIONS | options, pipeline_class=_Translator)


def inline(function: Any) -> Any:
    """Make a function callable from kernels, and copy it into each caller, where its constants fold."""
    return part(function, forceinline=True)


def shared(function: Any) -> Any:
    """A `part` with many callers, which is left to LLVM even where they are `inline`. It compiles faster."""
    return part(function, forceinline=False)


class Translation(JITCodeLibrary):
    """The LLVM module of one function. It is neither linked to its callees nor made into machine code."""

    @property
    def module(self) -> binding.ModuleRef:
        return self._final_module

    @property
    def callees(self) -> list[JITCodeLibrary]:
        return self._linking_libraries

    def add_llvm_module(self, module: binding.ModuleRef) -> None:
        self._final_module.link_in(module)

    def finalize(self) -> None:
        self._finalized = True


class _Translator(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = Translation(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.flags.no_compile = True
        (pipeline,) = super().define_pipelines()
        if not self.state.flags.auto_parallel.enabled:
            pipeline.passes = [entry for entry in pipeline.passes if entry[0] not in _NEEDLESS_PASSES]
        return [pipeline]


class _Callee(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Take a constant argument as any other of its type. Numba would translate again for each value."""
        plain = {name: types.unliteral(kind) for name, kind in kws.items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), plain)

    def add_overload(self, translated: Any) -> None:
        """Numba finds a callee by its entry point. There is none here, so its translation stands in."""
        self.targetctx.insert_user_function(translated.library, translated.fndesc, [translated.library])
        self.overloads[translated.signature.args] = translated._replace(entry_point=translated.library)
