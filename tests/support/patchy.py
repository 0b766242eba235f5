"""Plasmas that fill a small part of their grids, in space and in momentum."""

from pathlib import Path

from plasmas import maxwellian, plasma
from runs import assert_same_run

from rvm_hpc import run
from rvm_hpc.parallel.world import World, own_communicator

_TURNING = {"fields.Bz": 0.5}
_SLABS = "((abs(x - 9) < 2) + (abs(x - 110) < 1) + (x > 158))"  # the last runs round the end of the box
_BEAM = "(abs(px - 2) < 0.3)"

# For each: the points of space and of momentum, where f is, and changes to the case.
PATCHY = {
    "1D1V": ([320], [600], f"{_SLABS} * {_BEAM}", {}),
    "1D1V, many cells a step": ([320], [96], _SLABS, {"time.step": 0.6, "physics.c": 20}),
    "1D2V": ([320], [90, 21], f"{_SLABS} * {_BEAM}", _TURNING),
    "1D2V, a large turn": ([160], [40, 18], f"(abs(x - 9) < 2) * {_BEAM}", {"fields.Bz": 8}),
    "1D3V": ([64], [40, 7, 10], f"(abs(x - 9) < 1) * {_BEAM}", _TURNING | {"fields.Bx": 0.3}),
    "2D2V": ([144, 40], [12, 10], "((abs(x - 9) < 1) + (abs(x - 55) < 1)) * (abs(y - 8) < 1)", _TURNING),
    "2D2V, round the corner": ([30, 40], [12, 10], "(x < 1) * (y > 19)", {}),
    "2D2V, walls": ([30, 40], [12, 10], "(x < 1) * (abs(y - 12) < 1)", {"boundary.x": "absorbing"}),
    "2D2V, a beam from a wall": (
        [30, 60],
        [12, 10],
        "(abs(x - 13) < 1) * (abs(y - 17) < 1)",
        {
            "boundary.x": ["reservoir", "absorbing"],
            "species.e.inflow": "gauss(px - 2, 1) * gauss(py, 1) * (abs(y - 12) < 1)",
            "emission.back": {
                "wall": "right",
                "incident": "e",
                "emitted": "e",
                "yield": 0.5,
                "spectrum": "elastic",
            },
        },
    ),
    "3D3V": ([8, 36, 6], [6, 6, 5], "(abs(y - 9) < 1)", {"time.step": 0.02}),
    "walls": ([320], [96], _SLABS, {"boundary.x": ["reflecting", "absorbing"]}),
    "an open end": ([320], [96], _SLABS, {"boundary.x": ["absorbing", "open"]}),
    "inflow into a vacuum": (
        [320],
        [96],
        "(abs(x - 80) < 2)",
        {"boundary.x": ["reservoir", "absorbing"], "species.e.inflow": "gauss(px - 2, 0.5) * (t > 0.3)"},
    ),
    "a source in a vacuum": (
        [320],
        [96],
        "(abs(x - 80) < 2)",
        {"species.e.source": "(abs(x - 20) < 1) * gauss(px, 1) * (t > 0.34)"},
    ),
    "collisions": (
        [320],
        [96],
        _SLABS,
        {"collisions.ee": {"species": "e", "operator": "dougherty", "rate": 0.3}},
    ),
    "canonical": ([320], [96, 5], f"{_SLABS} * {_BEAM}", {"scheme.transverse": "canonical"}),
}


def patchy(name, floor=0.0, changes=None):
    """With a `floor` under f, nothing is empty."""
    space, momentum, where, own = PATCHY[name]
    f = f"{maxwellian(len(momentum), 1.5)} * ({where} + {floor})"
    scheme = {"scheme.streaming": "local", "scheme.positive": True, "physics.background": "matched"}
    lengths = [points / 2 for points in space]
    return plasma(space, momentum, f, length=lengths, overrides=scheme | own | (changes or {}))


def lopsided(space, momentum, changes=None):
    """A smooth blob near one corner of the box, so that ranks get uneven blocks."""
    f = maxwellian(len(momentum)) + " * gauss(x - 30, 1.5)" + " * gauss(y - 8, 0.7)" * (len(space) > 1)
    changes = {"physics.background": "matched"} | (changes or {})
    return plasma(space, momentum, f, length=[points / 2 for points in space], overrides=changes)


LOPSIDED = {
    "1D1V": lopsided([320], [96]),
    "1D2V, walls": lopsided([1200], [14, 12], {"boundary.x": ["reflecting", "absorbing"]}),
    "1D2V, canonical": lopsided([320], [96, 5], {"scheme.transverse": "canonical"}),
    "2D2V": lopsided([160, 64], [14, 12]),
}


def assert_resumes(folder):
    """On all ranks: on the same cuts bit for bit, and to rounding on even ones and on one rank."""
    world, whole = World(), Path(folder, "whole")
    short, case, even = (
        lopsided([320], [96], changes) for changes in ({"time.end": 0.4}, {}, {"scheme.blocks": "even"})
    )
    run(case, whole)
    for name in ("same", "even", "alone"):
        run(short, Path(folder, name))
    run(case, Path(folder, "same"), resume=True)
    run(even, Path(folder, "even"), resume=True)
    if world.is_root:
        run(case, Path(folder, "alone"), resume=True, comm=own_communicator())
        for name, tolerance in (("same", 0), ("even", 1e-10), ("alone", 1e-10)):
            assert_same_run(Path(folder, name), whole, tolerance)
