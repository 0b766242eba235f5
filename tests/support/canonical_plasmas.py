"""Plasmas in canonical transverse momentum."""

import numpy as np
from lit import absorber
from plasmas import plasma

CANONICAL = {"scheme.transverse": "canonical"}
IONS = {"charge": 1, "mass": 4, "p_max": [2, 2], "points": [12, 1], "f": "0.1*gauss(px, 0.4)*gauss(py, 0.3)"}


def rippled(space, momentum, changes=None):
    """A warm, relativistic plasma with a ripple, a current and strong light, in a periodic box."""
    f = "juttner(0.1, vy=0.1*sin(0.5*x)) * (1 + 0.1*cos(0.5*x))"
    fields = {"Ey": "0.4*sin(0.5*x)", "Bz": "0.15*cos(0.5*x)"}
    if len(momentum) > 2:
        fields |= {"Ez": "0.2*cos(0.5*x)", "By": "0.1*cos(0.5*x)"}
    return plasma(
        [space], momentum, f, 4, overrides=CANONICAL | (changes or {}), physics={"c": 1}, fields=fields
    )


def lit(momentum, changes=None):
    """A thin plasma with a laser, an antenna, an absorber and a detector, all close together."""
    return plasma(
        [40],
        momentum,
        "0.1*juttner(0.3) * (1 + 0.3*sin(0.5*x))",
        4,
        overrides=CANONICAL | (changes or {}),
        laser={
            "one": {
                "wavelength": 6,
                "a0": 0.5,
                "position": 5,
                "polarisation": "y" if len(momentum) < 3 else "left",
            }
        },
        antenna={"Jy": "0.3*cos(x - t)"},
        absorber=absorber(4 * np.pi, 3),
        detector={"x": [4, 9.5]},
        output={"moments": ["temperature", "heat_flux"], "energy_spectrum": {"bins": 8}},
    )


CASES = {
    "periodic, with Darwin modes and a return current": rippled(
        30, [40, 9], {"physics.c": 8, "physics.mean_current": "steady"}
    ),
    "an empty block": rippled(2, [20, 9], {"fields": {}}),
    "two species between walls": lit(
        [36, 7], {"species.ions": IONS, "boundary.x": ["reflecting", "reservoir"]}
    ),
    "circular light, an open end": lit([20, 5, 1], {"boundary.x": ["open", "absorbing"]}),
}
