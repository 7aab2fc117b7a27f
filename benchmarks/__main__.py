"""`./run benchmarks`."""

import argparse
import os
import platform
import sys
import tempfile
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

from benchmarks.report import Report
from benchmarks.sites import Bench, enter

NAMES = ["imports", "settlement", "notices", "growth", "pages", "workers"]


def main() -> int:
    parser = argparse.ArgumentParser("./run benchmarks", description="Measures Firmload beside its peers.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; all if none is given")
    parser.add_argument("--scale", type=float, default=1, help="multiplies every size: 0.1 for a quick look")
    parser.add_argument("--rounds", type=int, default=3, help="turns for Firmload and its peer; the median counts")
    parser.add_argument("--postgresql", metavar="URL", help="a server on which to make databases, in place of SQLite")
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"there is no benchmark named {min(unknown)}")
    if "workers" in options.names and not options.postgresql:
        parser.error("workers needs --postgresql")
    if options.scale <= 0 or options.rounds < 1:
        parser.error("the scale and the rounds must be above zero")

    report = Report()
    database = "PostgreSQL" if options.postgresql else "SQLite"
    report.line(f"Python {platform.python_version()}, {database}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory(prefix="firmload-benchmarks-") as folder, ExitStack() as sites:
        enter({"FIRMLOAD_HOME": folder})
        bench = Bench(Path(folder), sites, options.scale, options.rounds, options.postgresql)
        for name in options.names or [name for name in NAMES if name != "workers" or options.postgresql]:
            import_module(f"benchmarks.{name}").run(bench, report)
    return int(report.has_wrong_result)


if __name__ == "__main__":
    sys.exit(main())
