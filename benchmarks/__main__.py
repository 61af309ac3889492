"""Runs the chosen suites, and prints their results as Markdown."""

import argparse
import importlib
import os
import pkgutil
import platform
import re
from importlib.metadata import version
from pathlib import Path

from benchmarks import suites
from benchmarks.timing import RULE


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("polyrisk", "highspy", "numpy", "pandas", "scipy")
    )
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB, "
        f"{platform.system()}. Python {platform.python_version()}, {packages}."
    )


def main() -> None:
    names = [module.name for module in pkgutil.iter_modules(suites.__path__)]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(names)}")
    parser.add_argument(
        "--shrink", type=int, default=1, metavar="N", help="a trial run with 1/N of the scenarios"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(names):
        parser.error(f"no suite {', '.join(sorted(unknown))}; choose from {', '.join(names)}")

    print(f"# Benchmarks\n\n{machine()}\n\n{RULE}")
    if arguments.shrink != 1:
        print("\nThis is a trial run. The targets are set for the full sizes.")
    for name in arguments.suites or names:
        suite = importlib.import_module(f"{suites.__name__}.{name}")
        print(f"\n## {name.capitalize()}\n\n{suite.__doc__.strip()}", flush=True)
        suite.run(arguments.shrink)


if __name__ == "__main__":
    main()
