"""What `plot` can be asked for. Its help lists these without loading matplotlib."""

FORMATS = ("png", "pdf", "svg")
KINDS = (
    *("overview", "profiles", "light", "fields", "spectrum"),
    *("moments", "work", "energy-spectrum", "wall-spectrum", "probes"),
    *("phase-space", "change", "animation"),
)
