"""Prints a pin on the lowest version that pyproject.toml allows of each dependency but Ray."""

import re
import sys
import tomllib
from pathlib import Path

root = Path(__file__).parent.parent
project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    floor = re.match(r"([\w.-]+)>=([\w.]+)", requirement)
    if floor is None:
        sys.exit(f"pyproject.toml: {requirement} needs a lowest version, as in name>=1.2")
    if floor[1] != "ray":
        print(f"{floor[1]}=={floor[2]}")

# The ordinary tests start Ray on this machine, so they keep the usual version. The oldest Ray runs
# on sealed hosts, in `make cluster-test RAY=2.49.0`.
print(*re.findall(r"(?m)^ray==.*", (root / "constraints.txt").read_text()))
