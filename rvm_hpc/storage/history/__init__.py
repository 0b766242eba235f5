"""history.h5: writing it, reading it, and carrying it over a resume."""
