"""Histories, snapshots and checkpoints."""
