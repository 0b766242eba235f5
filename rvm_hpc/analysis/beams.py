"""Which of the light that a detector has recorded is incident, reflected and transmitted."""

import numpy as np
import xarray as xr

from rvm_hpc.analysis.history import settings_of


def beams_of(history: xr.Dataset) -> dict[str, tuple[str, int]]:
    """For the incident, reflected and transmitted light: its way, and the plane that sees it."""
    directions = [
        value
        for key, value in settings_of(history).items()
        if key.startswith("laser.") and key.endswith(".direction")
    ]
    onwards, back = ("backward", "forward") if directions[:1] == ["-x"] else ("forward", "backward")
    first, last = np.argsort(history["plane"].values)[[0, -1] if onwards == "forward" else [-1, 0]]
    found = {"incident": (onwards, int(first)), "reflected": (back, int(first))}
    return found | ({"transmitted": (onwards, int(last))} if first != last else {})


def shares_of_energy(history: xr.Dataset) -> dict[str, float]:
    """Reflected and transmitted over the whole run, as shares of what was incident, if any was."""
    beams = beams_of(history).items() if "forward_power" in history else ()
    energies = {name: float(history[f"{way}_power"][:, plane].sum()) for name, (way, plane) in beams}
    incident = energies.pop("incident", 0.0)
    return {name: energy / incident for name, energy in energies.items() if incident > 0}
