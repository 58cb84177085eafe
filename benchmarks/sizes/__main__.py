"""Time analyses at each size through Python, the command and QGIS, and print a Markdown table.

Times are CPU seconds on one core, with those of child processes. Python is the public function,
with the libraries loaded and nothing written. QGIS is the Processing algorithm, until its layers
are loaded and drawn. Peak memory is the command's. Linux only.
"""

import argparse
import importlib
import os
import pkgutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from geofish.core import process

Case = Callable[[Path, int], list[str]]
Run = tuple[str, int]
"""The name of a case, and how many times its usual size."""
ROUTES = {"python": "Python", "command": "Command", "qgis": "QGIS"}
_NO_CASES = ("__main__", "in_qgis", "inputs", "routes", "usage")


def gathered() -> dict[str, Case]:
    cases = {}
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if module.name not in _NO_CASES:
            cases |= importlib.import_module(f"benchmarks.sizes.{module.name}").CASES
    return cases


def report(run: Run, step: str, outcome: object) -> None:
    print(f"{run[0]} at {run[1]} times, {step}: {outcome}", file=sys.stderr, flush=True)


def measured(
    cases: dict[str, Case], sizes: list[int], wanted: list[str], scratch: Path
) -> dict[Run, dict[str, float]]:
    """Give each run's seconds by route, and its `peak_gb`. A route that fails has none."""
    from benchmarks.sizes import routes

    found: dict[Run, dict[str, float]] = {(name, size): {} for name in cases for size in sizes}
    commands = {}
    for name, size in found:
        folder = scratch / f"inputs_{size}"
        folder.mkdir(exist_ok=True)
        try:
            commands[name, size] = list(map(str, cases[name](folder, size)))
        except Exception as error:
            said = error.stderr if isinstance(error, subprocess.CalledProcessError) else error
            report((name, size), "making the input", repr(said))
            continue
        for route, timer in (("python", routes.in_python), ("command", routes.as_command)):
            if route in wanted:
                try:
                    found[name, size] |= timer(commands[name, size])
                    report((name, size), route, f"{found[name, size][route]:.1f} s")
                except routes.Failure as failure:
                    report((name, size), route, failure)
    if "qgis" in wanted:
        for run, outcome in zip(commands, routes.in_qgis(list(commands.values())), strict=True):
            report(run, "qgis", outcome if isinstance(outcome, str) else f"{outcome:.1f} s")
            if not isinstance(outcome, str):
                found[run]["qgis"] = outcome
    return found


def as_table(found: dict[Run, dict[str, float]], wanted: list[str]) -> str:
    """Give a row for each case. Each route's seconds are followed by their growth with the size."""
    sizes = sorted({size for _, size in found})
    columns = {route: f"{ROUTES[route]} s" for route in wanted}
    if "command" in wanted:
        columns["peak_gb"] = "Peak GB"
    headings = ["Case"]
    for column, words in columns.items():
        headings += [words if size == 1 else f"{words}, {size} times" for size in sizes]
        if column in ROUTES and len(sizes) > 1:
            headings.append("Ratio")
    rows = [headings, ["---"] * len(headings)]
    for name in dict.fromkeys(name for name, _ in found):
        row = [name]
        for column in columns:
            values = [found[name, size].get(column) for size in sizes]
            digits = 1 if column in ROUTES else 2
            row += ["failed" if value is None else f"{value:.{digits}f}" for value in values]
            if column in ROUTES and len(sizes) > 1:
                row.append(f"{values[-1] / values[0]:.1f}" if values[0] and values[-1] else "")
        rows.append(row)
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sizes", description=__doc__)
    parser.add_argument("commands", nargs="*", metavar="COMMAND", help="By default, all.")
    parser.add_argument("--times", nargs="+", type=int, default=[1, 10])
    parser.add_argument("--routes", nargs="+", choices=list(ROUTES), default=list(ROUTES))
    asked = parser.parse_args()
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    process.tune()
    every = gathered()
    # A command may have several cases, such as "assess" and "assess sam".
    cases = {
        name: case
        for name, case in every.items()
        if not asked.commands or {name, name.split()[0]} & set(asked.commands)
    }
    if not cases:
        parser.error(f"There is no such case. Choose from: {', '.join(every)}")
    with tempfile.TemporaryDirectory() as scratch:
        found = measured(cases, asked.times, asked.routes, Path(scratch))
    print(as_table(found, asked.routes))


if __name__ == "__main__":
    main()
