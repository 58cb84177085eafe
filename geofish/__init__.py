"""From trawl-survey tows to density maps and biomass by NAFO division.

The names listed in `__all__` are the public interface. Submodules are not part of it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geofish.errors import FitError, GeofishWarning, InputError
from geofish.version import __version__

if TYPE_CHECKING:
    from geofish.api.density import DensityFit, DensityIndex, fit_density, load_fit
    from geofish.api.reading import assign_divisions, read_grid, read_regions, read_tows
    from geofish.geo.nafo import divisions
    from geofish.survey.simulate import simulate_survey

# Imported on first use, so that `geofish --help` does not wait for JAX and GDAL.
_HOMES = {
    "api.density": ("DensityFit", "DensityIndex", "fit_density", "load_fit"),
    "api.reading": ("assign_divisions", "read_grid", "read_regions", "read_tows"),
    "geo.nafo": ("divisions",),
    "survey.simulate": ("simulate_survey",),
}

__all__ = [
    "DensityFit",
    "DensityIndex",
    "FitError",
    "GeofishWarning",
    "InputError",
    "__version__",
    "assign_divisions",
    "divisions",
    "fit_density",
    "load_fit",
    "read_grid",
    "read_regions",
    "read_tows",
    "simulate_survey",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"geofish.{module}"), name)
    raise AttributeError(f"module 'geofish' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
