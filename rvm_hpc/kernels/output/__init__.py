"""What diagnostics and snapshots take from f."""
