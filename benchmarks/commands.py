"""Time whole commands on one core, and scale the times to the machine of the targets.

Usage: python benchmarks/commands.py [CASE ...] [--repeats N]. Linux only.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

REFERENCE = Path(
    os.environ.get("GEOFISH_REFERENCE", Path(__file__).parents[2] / "shared/reference")
)
STANDARD_YARDSTICK = 2.4
PCOD = ["--spatiotemporal", "iid", "--formula", "depth_scaled + I(depth_scaled**2)"]


def density(survey: str, *options: str) -> list[str]:
    data = REFERENCE / survey
    return [
        *("density", f"{data}/tows.csv", "--catch", "catch_kg", "--swept-area", "swept_km2"),
        *("--grid", f"{data}/grid.csv", "--mesh", f"{data}/mesh", *options),
    ]


CASES = {
    "gsl_plaice": density("gsl_plaice"),
    "pcod_tweedie": density("pcod", *PCOD, "--family", "tweedie"),
    "pcod_delta": density("pcod", *PCOD, "--family", "delta-gamma", "--anisotropy"),
    "demo": ["demo"],
}


@dataclass(frozen=True)
class Usage:
    cpu_s: float
    wall_s: float
    peak_gb: float


def measure(command: list[str], cores: int = 1) -> Usage:
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    start = time.perf_counter()
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(
            command, stdout=log, stderr=log, preexec_fn=lambda: os.sched_setaffinity(0, allowed)
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            log.seek(0)
            sys.exit(log.read().decode())
    return Usage(
        usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 2**20
    )


def geofish(arguments: list[str], cores: int = 1) -> Usage:
    with tempfile.TemporaryDirectory() as scratch:
        return measure(
            [sys.executable, "-m", "geofish", *arguments, "--out", f"{scratch}/out"], cores
        )


def yardstick() -> float:
    return float(subprocess.check_output([sys.executable, REFERENCE.parent / "yardstick.py"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print("| Case | CPU s | Yardstick | CPU s at yardstick 2.4 | Peak GB |\n|---|---|---|---|---|")
    for case in options.cases:
        # A shared machine's speed drifts, so the yardstick is read beside every run.
        runs = [(geofish(CASES[case]), yardstick()) for _ in range(options.repeats)]
        cpu = statistics.median(usage.cpu_s for usage, _ in runs)
        yard = statistics.median(reading for _, reading in runs)
        peak = max(usage.peak_gb for usage, _ in runs)
        scaled = cpu * STANDARD_YARDSTICK / yard
        print(f"| {case} | {cpu:.1f} | {yard:.2f} | {scaled:.0f} | {peak:.2f} |", flush=True)


if __name__ == "__main__":
    main()
