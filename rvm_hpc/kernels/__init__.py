"""The compiled loops of a step, written in Numba. They take arrays and numbers, and know nothing of cases.

A species' f is a matrix, with a row for each point of space and a column for each node of momentum. It is
stored in tiles of columns, as `layout` describes. No kernel checks a bound, and none allocates.

| folder        | holds                                                               |
|---------------|---------------------------------------------------------------------|
| `kick/`       | the acceleration, which moves f along its rows                      |
| `spectral/`   | streaming by Fourier modes, which moves f down its columns          |
| `local/`      | streaming by interpolation, with walls                              |
| `canonical/`  | the kick and streaming in canonical momentum                        |
| `collisions/` | collisions and sources                                              |
| `output/`     | what diagnostics and snapshots take from f                          |
| `simd/`       | the vectors of numbers that all those compute with                  |
| `runtime/`    | compiling, caching and calling                                      |

`single.py` has the same kernels in single precision, and says why some files import relatively.
"""
