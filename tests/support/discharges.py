"""The edge of the sheath in the example `discharge`."""

import numpy as np


def edge_densities(history):
    """Of electrons and ions, over those at the centre, where the ions' flow is 1.144 of the sound speed."""
    last = history.isel(field_time=-1)
    mach = last.ux.values[1] * np.sqrt(900 / last.Txx.values[0, 0])
    return [np.interp(1.144, np.maximum.accumulate(mach), n / n[0]) for n in last.density.values]
