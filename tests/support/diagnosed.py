"""Every diagnostic, for cases of two axes of momentum in a box that is 2π wide or more."""

REGION = {"x": [1, 4]}
MOMENTS = {"output.pressure": True, "output.moments": ["velocity", "temperature", "heat_flux"]}
SPECTRUM = {"output.energy_spectrum": {"bins": 12, "scale": "log", "region": REGION}}
VIEWS = {
    "output.snapshot_every": 0.2,
    "output.snapshot_views": [["x", "px"], {"axes": ["px", "py"], "region": REGION}, {"region": REGION}],
}


def probes(dims):
    return {"output.probes": [[5.2, 0.3][:dims], [1, 6][:dims]]}


def everything(dims):
    return MOMENTS | SPECTRUM | VIEWS | probes(dims)
