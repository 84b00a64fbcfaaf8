"""Runs the workloads beside their peers, checks that the answers are equal, and prints a table of the targets.

Progress goes to standard error. The exit status is 1 if an answer differs or a run fails, but not for a missed target.
"""

import argparse
import compileall
import importlib
import os
import platform
import sys
import tempfile
import time
import traceback
from pathlib import Path

from harness import Bench, Skipped, say, table

import owl_temporal

# The peers are reached through the tests' helpers.
sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))

MODULES = {name: name for name in ("cohort", "clinical", "recursive", "large", "growth", "repairs", "modules")} | {
    "watch": "watch",
    "help": "startup",
}
# These take long, so they run only when they are named.
LARGE = {name: name for name in ("reopening", "registry", "settings")}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="the share of the full size; the targets are for 1")
    parser.add_argument("--only", default=",".join(MODULES), help=f"some of %(default)s,{','.join(LARGE)}")
    options = parser.parse_args()
    names = options.only.split(",")
    if unknown := set(names) - MODULES.keys() - LARGE.keys():
        parser.error(f"--only takes some of {','.join(MODULES | LARGE)}, not {min(unknown)!r}")
    if not 0 < options.scale < float("inf"):
        parser.error("--scale is a number above 0")

    # As pip does for a user. An editable install would otherwise be compiled in every process that may not write.
    compileall.compile_dir(Path(owl_temporal.__file__).parent, quiet=1)
    benches = [_run(name, options.scale) for name in names]
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print(f"\nScale {options.scale:g}, wall-clock times, {machine}\n\n{table(benches)}", flush=True)
    failures = [f"{name}: {failure}" for name, bench in zip(names, benches, strict=True) for failure in bench.failures]
    for failure in failures:
        say(f"FAILED {failure}")
    return 1 if failures else 0


def _run(name: str, scale: float) -> Bench:
    say(f"\n== {name}")
    start = time.perf_counter()
    with tempfile.TemporaryDirectory(prefix="owl-temporal-bench-") as folder:
        bench = Bench(scale, Path(folder))
        try:
            importlib.import_module((MODULES | LARGE)[name]).run(bench)
        except Skipped as reason:
            bench.unmeasured(name, f"skipped: {reason}")
        except Exception as error:
            # The other workloads' minutes are worth keeping.
            traceback.print_exc()
            bench.failures.append(repr(error))
            bench.unmeasured(name, "stopped by an error")
    say(f"{name} took {time.perf_counter() - start:.0f} s")
    return bench


if __name__ == "__main__":
    sys.exit(main())
