"""Cohorts, prey and lengths."""

from collections.abc import Callable
from pathlib import Path

import geofish
from benchmarks.sizes.inputs import table

DIVISIONS = ("3L", "3N", "3O", "2G", "2H", "2J", "3K", "3Ps", "4R", "4T", "4W", "4X")


def cohort(folder: Path, times: int) -> list[str]:
    """Ten times the indices are four times the surveys, over 2.5 times the years."""
    divisions, years = (3, 20) if times == 1 else (12, 50)
    indices = geofish.simulate_cohorts(5, divisions=DIVISIONS[:divisions], years=years)[0]
    return ["cohort", table(indices, folder, "age_indices")]


def length_mortality(folder: Path, times: int) -> list[str]:
    """The tows of each year grow."""
    lengths = table(geofish.simulate_lengths(5, years=25, tows_per_year=50 * times), folder, "fish")
    return ["length-mortality", lengths, "--linf", "50", "--k", "0.335", "--lc", "24.5"]


def prey(folder: Path, times: int) -> list[str]:
    """The tows of each year grow, and with them the stomachs."""
    samples = geofish.simulate_prey(5, years=25, tows_per_year=80 * times)[0]
    return ["prey", table(samples, folder, "prey_samples")]


def prey_simulation(folder: Path, times: int) -> list[str]:
    """The replicates grow, from the default to those of the published study."""
    return ["prey-simulation", "--replicates", str(100 * times), "--workers", "1"]


CASES: dict[str, Callable[[Path, int], list[str]]] = {
    "cohort": cohort,
    "length-mortality": length_mortality,
    "prey": prey,
    "prey-simulation": prey_simulation,
}
