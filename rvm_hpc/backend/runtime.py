"""What the kernels are compiled for, and whether they may be compiled."""

from rvm_hpc.kernels.runtime.kernel import NotCompiledError, forbid_compiling
from rvm_hpc.kernels.runtime.report import machine_report

__all__ = ["NotCompiledError", "forbid_compiling", "machine_report"]
