"""Print the table of speeds, or the parts of it that are named. See book/manual/speed.md."""

import compileall
import os
import platform
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def main(names):
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    sys.path.append(str(ROOT / "book/_ext"))
    compileall.compile_dir(ROOT / "smokelib", quiet=1)  # As installing it does.
    from building import build
    from explorers import explorer, lab
    from solvers import continuation, fit, simulate
    from sweeps import sweeps
    from waiting import read_table, report, start_up

    parts = start_up, simulate, continuation, fit, report, read_table, sweeps, explorer, lab, build
    named = {part.__name__: part for part in parts}
    if unknown := {*names} - named.keys():
        sys.exit(f"There is no part {unknown.pop()!r}; choose from {', '.join(named)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| First; second | First | Second | Ratio | Note |\n|---|---|---|---|---|")
    for name in names or named:
        named[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
