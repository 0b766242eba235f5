"""Takes steps when asked, and says how long they took. `release.py` runs it under any release's Python.

A line of input is JSON: a list of cases to set up in place of the last, each a document and its overrides,
or which of them to step, and how many times.
"""

import json
import sys
from time import process_time

from rvm_hpc import Simulation, load_case

if __name__ == "__main__":
    simulations: list[Simulation] = []
    for request in map(json.loads, sys.stdin):
        began = process_time()
        if "cases" in request:
            simulations = []  # first, so that the old arrays are freed
            simulations = [Simulation(load_case(*case), threads=1) for case in request["cases"]]
        else:
            simulations[request["which"]].step(request["steps"])
        sys.stdout.write(f"{process_time() - began}\n")
        sys.stdout.flush()
