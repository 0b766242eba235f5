"""Write pip constraints that hold each dependency at the oldest version that pyproject.toml allows."""

import sys
import tomllib
from pathlib import Path

if sys.version_info[:2] != (3, 11):
    sys.exit("The oldest dependencies were built for Python 3.11: make test-oldest PYTHON=python3.11")

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    name, _, floor = requirement.partition(">=")
    if not floor:
        sys.exit(f"pyproject.toml gives no oldest version for {requirement}: write it as NAME>=VERSION")
    sys.stdout.write(f"{name}=={floor}\n")

# What matplotlib and xarray of that age were written for, though they set no limit themselves.
sys.stdout.write("pyparsing<3.1\npandas<2.1\n")
