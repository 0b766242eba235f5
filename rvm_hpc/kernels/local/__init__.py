"""Local streaming: ∂f/∂t + v·∇ₓf = 0, solved by Lagrange interpolation along each axis of space in turn.

    f(x, p, t + h) = f(x − v h, p, t)

A rank owns a *block* of space, and reads a *halo* of points around it. Work goes down the columns of f, one
*strip* of `STRIP` columns at a time, so vectors run across momentum. In scratch, a *position* is a strip at
one point of the block or its halo, and a *plane* is all the positions that have one x.

| file             | job                                                        |
|------------------|------------------------------------------------------------|
| `advection.py`   | the kernel, which takes a strip through the block          |
| `work.py`        | what a pass is to do, and a strip's shifts                 |
| `ring.py`        | keeps in cache the planes that a shift along x needs       |
| `runs.py`        | finds the planes in which a strip is not empty             |
| `shift.py`       | the weights of a shift along one axis, and the shift       |
| `fluxes.py`      | the same shift by fluxes, limited to keep f positive       |
| `flux_sweeps.py` | its loops; `wall_fluxes.py` completes them beside a wall   |
| `batch.py`       | shifts a batch of planes along each axis, in either way    |
| `ghosts.py`      | fills the cells beyond a wall                              |
| `walls.py`       | finds what leaves through walls                            |
| `mirror.py`      | makes the image of f in a reflecting wall                  |
| `emission.py`    | adds what a wall emits                                     |
| `row_moments.py` | sums the moments of each row                               |
| `samples.py`     | sorts their modes for the fields                           |
"""
