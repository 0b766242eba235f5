"""The two C functions through which a kernel's object file is entered. Both take packed arguments.

PyObject *from_python(int64 *block):
    let other Python threads run while result = kernel(*unpack(block))
    return result as a Python object

void from_thread(int64 *block, int64 worker):       (only a kernel whose work threads share has this)
    kernel(worker, *unpack(block)[1:])
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.compiler import CompileResult

from rvm_hpc.kernels.runtime.packed import WORD, unpack

FROM_PYTHON, FROM_THREAD = "from_python", "from_thread"
THREAD_ENTRY = ir.FunctionType(ir.VoidType(), [WORD.as_pointer(), WORD])


def write_entries(kernel: CompileResult, for_workers: bool) -> ir.Module:
    module = kernel.target_context.create_module("entries")
    _write_from_python(module, kernel)
    if for_workers:
        _write_from_thread(module, kernel)
    return module


def _write_from_python(module: ir.Module, kernel: CompileResult) -> None:
    context = kernel.target_context
    entry = ir.Function(module, ir.FunctionType(cgutils.voidptr_t, [WORD.as_pointer()]), FROM_PYTHON)
    builder = ir.IRBuilder(entry.append_basic_block())
    python = context.get_python_api(builder)
    thread = python.save_thread()
    status, result = _call(builder, kernel, unpack(context, builder, entry.args[0], kernel.signature.args))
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
    return context.call_conv.call_function(
        builder, function, signature.return_type, signature.args, args, attrs=("noinline",)
    )
