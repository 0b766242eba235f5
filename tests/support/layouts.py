"""Cases that every layout of ranks and threads must compute alike."""

import numpy as np
from plasmas import advance, stirred

from rvm_hpc.parallel.world import World

PRESSURE = {"output.pressure": True}
# Light and Darwin modes, a return current, and operators that change the current.
EVERY_CORRECTION = {
    "physics": {"c": 25, "mean_current": "steady"},
    "species.e.f": "juttner(0.6, vy=0.4) * (1 + 0.2*cos(0.5*x))",
    "species.e.source": "0.1 * juttner(0.5, vx=0.3) * (1 + sin(0.5*x))",
    "collisions.ions": {"species": "e", "background": True, "rate": 0.5},
}
# A source, a loss and a rate that read the plasma, the species' own force, and averages.
REACTING = {
    "species.e.source": "0.1 * density(e) * juttner(temperature(e)/2) + lost(e) * juttner(0.5)",
    "species.e.loss": "0.1 * density(e) * abs(px)",
    "species.e.relaxation": "lost(e) + temperature(e)",
    "species.e.acceleration": ["0.2*sin(0.5*x - t)", 0.1],
    "output": {"average": 0.25, "moments": ["velocity", "temperature"]},
}
CASES = {
    "1D2V, reacting": ([7], [22, 20], REACTING),
    "1D1V, an empty block": ([2], [40], {}),
    "1D2V, uneven blocks": ([7], [30, 26], {"scheme.method": "ap-vm", **PRESSURE}),
    "1D2V, unresolved light": ([8], [30, 26], {"physics.c": 1e3, "scheme.method": "coupled"}),
    "1D2V, every correction": ([7], [30, 26], EVERY_CORRECTION),
    "1D2V, hot on one side": ([6], [30, 26], {"species.e.f": "juttner(0.5 + 0.2*sin(0.5*x))"}),
    "1D2V, several chunks": ([16], [170, 190], {"scheme.method": "h-split"}),
    "1D3V": ([4], [10, 11, 12], {"scheme.order": 4}),
    "2D2V": ([4, 5], [14, 12], PRESSURE),
    "2D3V": ([3, 4], [10, 9, 8], {"scheme.method": "h-split", "scheme.order": 1}),
    "3D3V": ([4, 3, 5], [8, 9, 10], {"scheme.method": "ap-vm"}),
}


def outcomes(threads, comm=None):
    """Everything that can be seen of each case after three steps, with f gathered from all ranks."""
    found = {}
    for name, settings in CASES.items():
        simulation = advance(stirred(*settings), 0.3, threads=threads, comm=comm)
        f = simulation.distribution("e").reshape(len(simulation.rows), simulation.species["e"].grid.size)
        whole = np.concatenate(simulation.world.allgather(f))
        found[name] = {"f": whole, **simulation.record(), **simulation.field_record()}
    return found


def assert_layouts_agree():
    """Start it on three ranks. All run together, then two of them beside the third, on one thread and two."""
    world = World()
    found = {(3, 1): outcomes(1)}
    part = world.comm.Split(color=world.rank // 2)
    found |= {(part.size, threads): outcomes(threads, part) for threads in (1, 2)}
    reference = world.allgather(found.get((1, 1)))[2]
    for layout, by_case in found.items():
        for case, expected in reference.items():
            for name, value in expected.items():
                assert np.abs(by_case[case][name] - value).max() < 1e-10, (layout, case, name)
