"""What `plot` can be asked for. Its help lists these without loading matplotlib."""

FORMATS = ("png", "pdf", "svg")
KINDS = (
    *("overview", "profiles", "light", "fields", "spectrum"),
    *("moments", "work", "energy-spectrum", "wall-spectrum", "probes"),
    *("phase-space", "change", "animation", "correlation"),
)
MOVIES = ("gif", "mp4", "webm", "mov", "webp", "apng")
STYLES = ("screen", "print", "print-wide")
UNITS = ("laboratory", "code")
