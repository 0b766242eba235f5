"""The stages among which a run's time is divided. Their names are public, as keys of `timings`."""

STEP_STAGES = ("kick", "stream", "transpose", "allreduce", "fields", "operators")
RUN_STAGES = (*STEP_STAGES, "output")
