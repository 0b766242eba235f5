"""Small cases whose walls emit, or hold a tangential E."""

from walled import FLOATING, LONG_STEP, busy

from rvm_hpc import load_case

ABSORBING = ("absorbing", "absorbing")
PAST_THE_BOX = LONG_STEP | {"scheme.method": "coupled"}


def table(spectrum, yield_=0.4, wall="both", incident="e", emitted="e"):
    return {"wall": wall, "incident": incident, "emitted": emitted, "yield": yield_, "spectrum": spectrum}


def emitting(space, momentum, changes=None):
    """Every kind of emission at once, from ions with ends of their own, with the walls' spectra."""
    dims, along_wall = len(momentum), " + 0.3*sin(y/2)" * (len(space) > 1)
    cold = "*".join(f"gauss(p{axis}, 0.9)" for axis in "xyz"[:dims])
    ions = {"charge": 1, "mass": 40, "p_max": [5] * dims, "points": [12] * dims, "f": f"0.5*{cold}"}
    added = {
        "species.ions": ions | {"boundary": ["reflecting", "reservoir"]},
        "emission.secondary": table(cold, f"0.2*tanh(energy)*(1 + angle)*(1 + 0.3*sin(t){along_wall})"),
        "emission.back": table("elastic", "exp(-energy)", "left"),
        "emission.impact": table(cold, 0.2, "right", incident="ions"),
        "output.wall_spectrum": {"bins": 6, "angles": 4},
    }
    return load_case(busy(ABSORBING, space, momentum, changes), added)


def piling_up(space, momentum, changes=None):
    case = busy(("reservoir", "reflecting"), space, momentum, changes)
    return load_case(case, {"fields.Ey": "0.1*cos(x/8)"})


CASES = {
    "1D1V, empty blocks, shifts past the box": emitting([4], [70], PAST_THE_BOX),
    "1D1V, not kept positive": emitting([9], [40], FLOATING | {"scheme.positive": False}),
    "2D2V, cut along the wall": emitting([4, 24], [14, 12]),
    "2D2V, a tangential E with shared fields": piling_up([36, 30], [9, 8]),
}
