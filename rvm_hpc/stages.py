"""The stages among which a run's time is divided. Their names are public, as keys of `timings`."""

STEP_STAGES = ("kick", "stream", "transpose", "allreduce", "fields", "watch")
OPTIONAL_STAGES = ("halo", "operators")  # only a case that needs one has it
RUN_STAGES = (*STEP_STAGES, *OPTIONAL_STAGES, "output")
