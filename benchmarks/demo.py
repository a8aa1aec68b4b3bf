"""The demo on a cold cache of kernels, with and without ESMValCore, beside another checkout's.

Run: python benchmarks/demo.py [OTHER_CHECKOUT]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_HIDE_ESMVALCORE = "import sys; sys.modules['esmvalcore'] = None; "
_PROGRAM = """
import pkgutil, tomllib, pathlib, os
project = tomllib.loads(pathlib.Path(os.environ["PYTHONPATH"], "pyproject.toml").read_text())
pkgutil.resolve_name(project["project"]["scripts"]["poolreg"])(["demo"])
"""


def seconds(checkout, program):
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": folder}
        start = time.perf_counter()
        command = [sys.executable, "-c", program]
        subprocess.run(command, cwd=folder, env=variables, check=True, capture_output=True)
        return time.perf_counter() - start


def main(*others, repeats=2):
    checkouts = [Path(__file__).resolve().parents[1], *(Path(o).resolve() for o in others)]
    for name, program in (("Without", _HIDE_ESMVALCORE + _PROGRAM), ("With", _PROGRAM)):
        runs = [[seconds(checkout, program) for checkout in checkouts] for _ in range(repeats)]
        own, *theirs = map(statistics.median, zip(*runs, strict=True))
        shares = "".join(f", {own / other:.2f} of the other's {other:.0f} s" for other in theirs)
        print(f"{name} ESMValCore: {own:.0f} s{shares}")


if __name__ == "__main__":
    main(*sys.argv[1:])
