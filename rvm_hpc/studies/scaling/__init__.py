"""Strong and weak scaling: one case timed on several layouts of ranks and threads."""
