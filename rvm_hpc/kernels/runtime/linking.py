"""From a kernel and all that it calls to one object file, and from that file to code that can run."""

from typing import Any

import numba
from llvmlite import binding
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from rvm_hpc.kernels.runtime.compile import Translation, part
from rvm_hpc.kernels.runtime.entries import FROM_PYTHON, FROM_THREAD, write_entries


@global_compiler_lock
def object_file(function: Any, signature: tuple[Any, ...], for_workers: bool, starts_threads: bool) -> bytes:
    """The machine code of a kernel, for arguments of these Numba types."""
    dispatcher = part(function, parallel=starts_threads, _nrt=starts_threads)
    dispatcher.compile(signature)
    kernel = dispatcher.overloads[signature]
    module = binding.parse_assembly(str(write_entries(kernel, for_workers)))
    for library in _needed_by(kernel.library):
        module.link_in(_module_of(library), preserve=True)
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name not in (FROM_PYTHON, FROM_THREAD):
            symbol.linkage = "internal"  # so that LLVM may drop it, or the arguments that it does not use
    machine = cpu_target.target_context.codegen()._tm
    tuning = binding.create_pipeline_tuning_options(speed_level=3)
    tuning.slp_vectorization = False
    passes = binding.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_object(module)


def _needed_by(library: Any) -> list[Any]:
    """A function's library and those of all its callees, each once and after its first caller."""
    needed = [library]
    for caller in needed:  # which grows meanwhile
        if isinstance(caller, Translation):
            needed += [callee for callee in dict.fromkeys(caller.callees) if callee not in needed]
    return needed


def _module_of(library: Any) -> binding.ModuleRef:
    """Numba's own functions, such as `min`, come with their callees already linked in."""
    return library.module if isinstance(library, Translation) else library._get_module_for_linking()


def load(object_code: bytes, starts_threads: bool) -> binding.ExecutionEngine:
    """Put an object file in memory, where it stays as long as the result is kept.

    Each file has an engine to itself, so its names cannot clash with another's.
    None of Numba's compiler is loaded, which spares a run half a second.
    """
    context = cpu_target.target_context  # making it tells LLVM where the C library's functions are
    if starts_threads:
        numba.get_num_threads()  # starts the threading layer
        rtsys.initialize(context)
    engine = binding.create_mcjit_compiler(
        binding.parse_assembly(""),
        binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True),
        use_lmm=numba.config.USE_LLVMLITE_MEMORY_MANAGER,
    )
    engine.add_object_file(binding.ObjectFileRef.from_data(object_code))
    engine.finalize_object()
    return engine
