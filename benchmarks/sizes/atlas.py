"""The atlas and maps of change."""

from collections.abc import Callable
from pathlib import Path

import geofish
from benchmarks.sizes.inputs import result_of, table


def _tows(folder: Path, tows_per_year: int) -> str:
    tows = geofish.simulate_survey(seed=29, years=15, tows_per_year=tows_per_year).tows
    return table(tows, folder, f"atlas_tows_{tows_per_year}")


def atlas(folder: Path, times: int) -> list[str]:
    """Two species in 15 years. The tows grow, since each further species only adds its own fit."""
    return ["atlas", _tows(folder, 150 * times), "--catch=plaice_kg,yellowtail_kg", "--workers=1"]


def change_maps(folder: Path, times: int) -> list[str]:
    """The cells grow."""
    fit = ["density", _tows(folder, 150), "--catch=plaice_kg", f"--cell-km={5 / times**0.5:.2f}"]
    return ["change-maps", result_of(fit, folder, "density_to_compare")]


CASES: dict[str, Callable[[Path, int], list[str]]] = {"atlas": atlas, "change-maps": change_maps}
