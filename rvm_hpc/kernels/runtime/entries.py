"""The two C functions through which a kernel's object file is entered.

Both take packed arguments. Only a kernel whose work threads share has the second.

    PyObject *from_python(PyObject *address_of_block, PyObject *unused):
        let other Python threads run while result = kernel(*unpack(block))
        return result as a Python object

    void from_thread(int64 *block, int64 worker):
        kernel(worker, *unpack(block)[1:])
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.compiler import CompileResult

from rvm_hpc.kernels.runtime.compile import IS_X86
from rvm_hpc.kernels.runtime.packed import WORD, Packed, unpack

FROM_PYTHON, FROM_THREAD = "from_python", "from_thread"
THREAD_ENTRY = ir.FunctionType(ir.VoidType(), [WORD.as_pointer(), WORD])

_FLUSH_DENORMALS = 0x8040  # the bits of x86's register MXCSR that do so for results and for operands
_METH_NOARGS = 4
_new_builtin = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)(
    ("PyCFunction_NewEx", ctypes.pythonapi)
)


class PythonEntry(ctypes.Structure):
    """CPython's `PyMethodDef` for a `from_python`. A call through ctypes would take three times as long."""

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("address", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )

    def __init__(self, name: str) -> None:
        super().__init__(name=name.encode(), flags=_METH_NOARGS)

    def bind(self, packed: Packed) -> Callable[[], Any]:
        """A built-in function of no arguments. It needs this entry alive, and with its `address` set."""
        return _new_builtin(ctypes.addressof(self), packed, None)


def write_entries(kernel: CompileResult, for_workers: bool) -> ir.Module:
    module = kernel.target_context.create_module("entries")
    _write_from_python(module, kernel)
    if for_workers:
        _write_from_thread(module, kernel)
    return module


def _write_from_python(module: ir.Module, kernel: CompileResult) -> None:
    context = kernel.target_context
    entry = ir.Function(module, ir.FunctionType(cgutils.voidptr_t, [cgutils.voidptr_t] * 2), FROM_PYTHON)
    builder = ir.IRBuilder(entry.append_basic_block())
    python = context.get_python_api(builder)
    block = builder.bitcast(python.long_as_voidptr(entry.args[0]), WORD.as_pointer())
    thread = python.save_thread()
    status, result = _call(builder, kernel, unpack(context, builder, block, kernel.signature.args))
    python.restore_thread(thread)
    with builder.if_then(status.is_error, likely=False):
        python.err_set_string("PyExc_RuntimeError", f"the kernel {kernel.fndesc.qualname} failed")
        builder.ret(python.get_null_object())
    builder.ret(python.from_native_return(kernel.signature.return_type, result, None))


def _write_from_thread(module: ir.Module, kernel: CompileResult) -> None:
    entry = ir.Function(module, THREAD_ENTRY, FROM_THREAD)
    builder, (block, worker) = ir.IRBuilder(entry.append_basic_block()), entry.args
    _, *rest = unpack(kernel.target_context, builder, block, kernel.signature.args)
    _call(builder, kernel, [worker, *rest])
    builder.ret_void()


def _call(builder: ir.IRBuilder, kernel: CompileResult, args: list[Any]) -> tuple[Any, Any]:
    """Returns Numba's status and the result. It is not inlined, so both entries run the same machine code."""
    context, signature = kernel.target_context, kernel.signature
    function = context.declare_function(builder.module, kernel.fndesc)
    with _flushing_denormals(builder) if IS_X86 and "float32" in str(signature) else nullcontext():
        return context.call_conv.call_function(
            builder, function, signature.return_type, signature.args, args, attrs=("noinline",)
        )


@contextmanager
def _flushing_denormals(builder: ir.IRBuilder) -> Iterator[None]:
    """Within, this thread takes denormal numbers as 0. They are slow, and a single f's tails reach them."""
    setting = cgutils.alloca_once(builder, ir.IntType(32))
    address = builder.bitcast(setting, cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [address.type])
    get, put = (
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{verb}mxcsr")
        for verb in ("st", "ld")
    )
    builder.call(get, [address])
    before = builder.load(setting)
    builder.store(builder.or_(before, before.type(_FLUSH_DENORMALS)), setting)
    builder.call(put, [address])
    yield
    builder.store(before, setting)
    builder.call(put, [address])
