"""Small cases with walls."""

from plasmas import maxwellian, plasma

ENDS = ("absorbing", "reflecting", "reservoir", "open")


def between(ends, space, momentum, f, p_max=6, length=None, changes=None):
    return plasma(space, momentum, f, p_max, length, changes, boundary={"x": list(ends)})


def busy(ends, space, momentum, changes=None):
    """A lopsided, magnetised plasma with a driven circuit, and a reservoir that varies in every way."""
    along_wall = " + 0.5*y" * (len(space) > 1) + " - 0.5*z" * (len(space) > 2)
    bell = maxwellian(len(momentum), 0.8)
    settings = {"boundary.voltage": "0.3*sin(2*t)"} if "boundary.circuit" not in (changes or {}) else {}
    if "reservoir" in ends:
        settings["species.e.inflow"] = f"{bell} * (1 + 0.1*px + 0.2*sin(t + x{along_wall}))"
    if len(momentum) > 1:
        settings["fields"] = {"Bz": "0.3 + 0.05*cos(x/4)", "Ey": "0.1*sin(x/2)"}
        settings["fields"] |= {"Bx": 0.2} if len(momentum) > 2 else {}
    f = f"{bell} * (1 + 0.05*px + 0.2*cos(0.3*x{along_wall}))"
    return between(ends, space, momentum, f, 5, changes=settings | (changes or {}))


FLOATING = {"boundary.circuit": "floating"}
LONG_STEP = {"time": {"step": 4, "end": 0}, "species.e.mass": 400}
CASES = {
    "1D1V": busy(("absorbing", "reservoir"), [9], [40], FLOATING),
    "1D1V, empty blocks, shifts past the box": busy(("reflecting", "reservoir"), [4], [70], LONG_STEP),
    "1D2V, several tiles": busy(("reflecting", "open"), [14], [160, 150]),
    "2D2V, replicated fields": busy(("reservoir", "reflecting"), [6, 5], [14, 12]),
    "2D2V, shared fields": busy(("reflecting", "absorbing"), [36, 30], [9, 8], FLOATING),
    "3D3V, shared fields": busy(("reservoir", "reflecting"), [12, 9, 10], [5, 4, 4]),
}
