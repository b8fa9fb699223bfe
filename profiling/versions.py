"""The tests on the oldest and newest Python, each with the oldest and the newest dependencies that are allowed.

    python -m profiling.versions [--python 3.10] [--dependencies oldest] [-- PYTEST_ARGUMENT ...]

Needs `uv`. A --python is a version that uv can find, or a path. Environments are kept in --work for the next run.
"""

from __future__ import annotations

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from profiling.requirements import ROOT, requirements

_RESOLUTIONS = {"oldest": "lowest-direct", "newest": "highest"}
_SHOWN = ("av", "numba", "numpy", "opencv-python-headless", "paho-mqtt", "pydantic")


def build(environment: Path, python: str, dependencies: str) -> str:
    """Return the versions that matter most."""
    subprocess.run(["uv", "venv", "-q", "--allow-existing", "--python", python, environment], check=True)
    install = ["uv", "pip", "install", "-q", "--python", str(environment)]
    # Wheels only: the oldest release that counts for a Python is the oldest that was built for it.
    choice = ["--upgrade", "--only-binary=:all:", f"--resolution={_RESOLUTIONS[dependencies]}"]
    subprocess.run([*install, *choice, *requirements()], check=True)
    subprocess.run([*install, "--no-deps", "--editable", ROOT], check=True)
    frozen = subprocess.check_output(["uv", "pip", "freeze", "-q", "--python", environment], text=True)
    return " ".join(line for line in frozen.splitlines() if line.partition("==")[0] in _SHOWN)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--python", action="append", help="by default 3.10 and 3.13")
    parser.add_argument("--dependencies", action="append", choices=_RESOLUTIONS, help="by default both")
    parser.add_argument("--work", type=Path, default=Path(tempfile.gettempdir()) / "edgetrack-versions")
    parser.add_argument("pytest", nargs="*")
    args = parser.parse_args()
    if not shutil.which("uv"):
        sys.exit("needs uv: `pip install uv`")
    results = {}
    for python in args.python or ["3.10", "3.13"]:
        for dependencies in args.dependencies or _RESOLUTIONS:
            environment = args.work.resolve() / re.sub(r"\W+", "-", f"{python} {dependencies}").strip("-")
            name = f"Python {python}, {dependencies}: {build(environment, python, dependencies)}"
            print(name, flush=True)
            env = os.environ | {"NUMBA_CACHE_DIR": str(environment / "kernels")}
            command = [environment / "bin/python", "-m", "pytest", "-q", *args.pytest]
            results[name] = subprocess.run(command, cwd=ROOT, env=env).returncode == 0
    for name, passed in results.items():
        print("passed" if passed else "FAILED", name)
    return not all(results.values())


if __name__ == "__main__":
    sys.exit(main())
