"""Compiling, caching and calling kernels, on one thread or several.

A *kernel* is a function that Python calls. It is *bound* to its arguments once, which gives a call that takes
none. Binding loads the kernel's machine code for those argument types from the cache, or else compiles it.

| file         | job                                                                      |
|--------------|--------------------------------------------------------------------------|
| `kernel.py`  | `Kernel`, and when it is compiled                                        |
| `workers.py` | `WorkerKernel`, whose work threads share                                 |
| `compile.py` | `inline`, `part` and `shared`, for what kernels call; the CPU            |
| `linking.py` | from a kernel and all that it calls to one object file                   |
| `entries.py` | the functions through which Python and threads enter that file           |
| `packed.py`  | a kernel's arguments as one block of memory                              |
| `cache.py`   | the directory of object files                                            |
| `sources.py` | the digest of the source that a kernel depends on, which names its files |
| `helpers.py` | processes that compile side by side                                      |
| `report.py`  | what kernels are compiled for, for users to read                         |
"""
