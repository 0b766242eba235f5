"""Spectral streaming: ∂f/∂t + v·∇ₓf = 0 in a periodic box, solved exactly for each Fourier mode.

    f̂(k, p, t + h) = f̂(k, p, t) exp(−i k·v h)

The moments Σf̂ and Σv f̂ of each mode are summed on the way, at several times called *samples*.

Work goes down the columns of f, one *strip* of two vectors `a` and `b` at a time. A strip is copied to
scratch, where each point of space is one *entry* of `STRIP` numbers: the complex vector a + ib. Every lane of
it is transformed by itself, so vectors run across momentum, and never across space.

| file             | job                                                              |
|------------------|------------------------------------------------------------------|
| `advection.py`   | the kernel: transform a strip, stream it, and transform it back  |
| `phases.py`      | multiplies the modes by exp(−i k·v h)                            |
| `moments.py`     | sums a mode's moments                                            |
| `two_stage.py`   | plans the transform of a wide box as an outer and an inner stage |
| `outer_stage.py` | moves a strip between f and scratch, through the outer stage     |
| `fft.py`         | the Fourier transform itself, which the fields use too           |
"""
