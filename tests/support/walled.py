"""Small cases with walls."""

import numpy as np
from plasmas import maxwellian, plasma

from rvm_hpc.solver.advection.ghosts import GHOST_ORDER, Ghosts
from rvm_hpc.solver.fields.terms.conductors import Conductors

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


def walls_of_release_2(monkeypatch):
    """Go back to that release's walls of first order, so as to repeat a run that it stored."""
    update, start = Ghosts.update, Conductors.start

    def update_to_first_order(self, time):
        self._context.state.parts[GHOST_ORDER][0] = 1
        update(self, time)

    def start_uncorrected(self, first_kick):
        start(self, first_kick)
        self.context.state.parts["walls/charge_is_corrected"][()] = 0

    monkeypatch.setattr(Ghosts, "update", update_to_first_order)
    monkeypatch.setattr(Conductors, "start", start_uncorrected)
    monkeypatch.setattr("rvm_hpc.numerics.wall_charge._TO_WALL", np.zeros(3))


FLOATING = {"boundary.circuit": "floating"}
LONG_STEP = {"time": {"step": 4, "end": 0}, "species.e.mass": 400}
CASES = {
    "1D1V": busy(("absorbing", "reservoir"), [9], [40], FLOATING),
    "1D1V, empty blocks, shifts past the box": busy(("reflecting", "reservoir"), [4], [70], LONG_STEP),
    "1D1V, a lopsided grid, open": busy(
        ("open", "reflecting"), [13], [70], {"species.e.p_min": -5.3, "scheme.space_interpolation": 3}
    ),
    "2D2V, open": busy(("open", "open"), [4, 12], [14, 12], FLOATING),
    "1D2V, several tiles": busy(("reflecting", "open"), [14], [160, 150]),
    "2D2V, replicated fields": busy(("reservoir", "reflecting"), [6, 5], [14, 12]),
    "2D2V, shared fields": busy(("reflecting", "absorbing"), [36, 30], [9, 8], FLOATING),
    "3D3V, shared fields": busy(("reservoir", "reflecting"), [12, 9, 10], [5, 4, 4]),
}
