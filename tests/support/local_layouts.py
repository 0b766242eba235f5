"""Cases with local streaming that every layout of ranks and threads must compute alike."""

import numpy as np
from layouts import EVERY_CORRECTION, REACTING
from plasmas import advance, stirred

from rvm_hpc.parallel.world import World, own_communicator

LOCAL = {"scheme.streaming": "local"}
IONS = {"charge": 1, "mass": 4, "p_max": [2, 2], "points": [9, 8], "f": "gauss(px, 0.4)*gauss(py, 0.4)"}
GRIDS = {
    "1D1V, empty blocks": ([3], [40], {}),
    "1D1V, shifts past whole blocks": (
        [20],
        [70],
        {"time": {"step": 2.5, "end": 5}, "physics.c": "inf", "species.e.mass": 50},
    ),
    "1D2V, two species": ([13], [30, 26], {"scheme.method": "ap-vm", "species.ions": IONS}),
    "1D2V, several tiles": ([64], [100, 90], {"scheme.space_interpolation": 3}),
    "2D2V, replicated fields": ([6, 5], [14, 12], {"scheme.order": 4, "output.pressure": True}),
    "2D2V, shared fields": ([37, 30], [9, 8], {"physics.c": 300, "physics.mean_current": "keep"}),
    "2D2V, shared fields, every correction": ([37, 30], [9, 8], EVERY_CORRECTION),
    "2D2V, ranks without modes": ([3, 400], [9, 8], {"scheme.space_interpolation": 9, "scheme.order": 1}),
    "1D2V, reacting, empty blocks": ([3], [22, 20], REACTING),
    "2D2V, shared fields, fed by walls": (
        [37, 30],
        [9, 8],
        REACTING | {"boundary.x": "absorbing", "species.e.source": "wall_flux(e) * juttner(1) / (4*pi)"},
    ),
    "3D3V, shared fields": ([12, 9, 10], [5, 4, 4], {"scheme.method": "h-split"}),
}
CASES = {
    name: stirred(space, momentum, LOCAL | changes) for name, (space, momentum, changes) in GRIDS.items()
}


def outcomes(cases, threads, comm=None):
    """Everything that can be seen of each case after three steps, with f gathered from all ranks."""
    found = {}
    for name, case in cases.items():
        simulation = advance(case, 3 * case.time.step, threads=threads, comm=comm)
        f = np.zeros((simulation.space.size, simulation.species["e"].grid.size))
        f[simulation.rows] = simulation.distribution("e").reshape(len(simulation.rows), f.shape[1])
        simulation.world.sum_in_place(f)
        found[name] = {
            "f": f,
            **simulation.record(),
            **simulation.field_record(),
            **simulation.plane_record(),
            **simulation.probe_record(),
        }
    return found


def assert_ranks_agree(cases, threads):
    """Compare all ranks with rank 0 alone on one thread, and with rank 1 alone on all `threads`."""
    shared, rank = outcomes(cases, threads), World().rank
    if rank == 0 or (rank == 1 and threads > 1):
        for case, expected in outcomes(cases, threads if rank else 1, own_communicator()).items():
            for name, value in expected.items():
                np.testing.assert_allclose(shared[case][name], value, 0, 1e-10, err_msg=f"{case} {name}")
