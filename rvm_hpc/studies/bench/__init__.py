"""Speed and memory on this machine, as ratios taken in one run."""
