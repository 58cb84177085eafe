"""What a model will cost: its factorisation, whether it fits in memory, and its preview."""

from importlib.util import find_spec

import geopandas as gpd
import numpy as np
import shapely

from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.events import Preview
from geofish.core.process import memory
from geofish.core.text import counted, listed
from geofish.spatial.domain import Domain
from geofish.spatial.limits import FEWEST_KNOTS, require_memory
from geofish.survey.density.families import FAMILIES
from geofish.survey.density.model import DensityModel
from geofish.survey.density.settings import Settings

MOST_VERTICES = 20_000
SPARSE_FROM, LINKED_SPARSE_FROM = 330, 1200
"""Vertices from which CHOLMOD can be the faster, where years are independent and where linked."""
SLOW_MACHINE = 3
"""How many times longer an older laptop takes than the machine that the costs were measured on."""


def factorisation_for(
    vertices: int, settings: Settings, n_years: int, method: str, copies: int = 1, slopes: int = 0
) -> str:
    """Give the method to use for `copies` of each field, and `slopes` that vary in space.

    "auto" takes the faster that fits.
    """
    if vertices < FEWEST_KNOTS:
        raise InputError(f"A mesh needs at least {FEWEST_KNOTS} knots, not {vertices}.")
    if vertices > MOST_VERTICES:
        raise InputError(
            f"The mesh would have at least {vertices:,} vertices, and the limit is "
            f"{MOST_VERTICES:,}. Use fewer knots."
        )
    needed, linked = _bytes(vertices, settings, n_years, copies, slopes), _per_year(settings) == 3
    if method == "auto":
        # With linked years, sparse work over dense work grows as years² / vertices^1.5.
        least = max(LINKED_SPARSE_FROM, (2 * n_years**2) ** (2 / 3)) if linked else SPARSE_FROM
        faster = vertices >= least
        crowded = max(needed.values()) > memory.room().free / 2
        better = needed["cholmod"] < needed["blocks"] if crowded else faster
        method = "cholmod" if better and find_spec("sksparse") else "blocks"
    require_memory(
        needed.get(method, 0),
        f"A mesh of {vertices:,} vertices over {counted(n_years, 'year')}",
        "fewer knots, or --spatiotemporal=iid with geofish's cholmod extra",
    )
    return method


def method_for(model: DensityModel, asked: str = "auto") -> str:
    slopes = int((model.designs.setting == "spatial_varying").sum())
    vertices, n_years = len(model.mesh.vertices), len(model.years)
    return factorisation_for(vertices, model.settings, n_years, asked, slopes=slopes)


def _widths(vertices: int, settings: Settings, copies: int) -> Floats:
    parts = FAMILIES[settings.family].parts
    return np.array([len(part.predictors) * copies * vertices for part in parts], float)


def _per_year(settings: Settings) -> int:
    """Count the dense blocks that each year adds to the factor."""
    return {"off": 0, "iid": 2}.get(settings.spatiotemporal, 3)


def _bytes(
    vertices: int, settings: Settings, n_years: int, copies: int, slopes: int = 0
) -> dict[str, float]:
    widths, per_year = _widths(vertices, settings, copies), _per_year(settings)
    # Measured sparse factors hold about 10 width^1.5 entries a year, and more if years are linked.
    depth = {0: 1, 2: n_years}.get(per_year, n_years ** (4 / 3))
    stored = (per_year + slopes) * n_years if per_year else 0
    needed = {
        "blocks": 8 * np.sum(widths**2) * (stored + 12 * (1 + slopes) ** 2),
        "cholmod": 600 * np.sum(widths**1.5) * (depth + slopes) * (1 + slopes),
    }
    # The sparse factor is no fuller than the dense one, but is copied, with indices, to invert it.
    needed["cholmod"] = min(needed["cholmod"], 2.5 * needed["blocks"])
    return needed


def expected_cost(
    vertices: int, settings: Settings, n_years: int, n_tows: int, method: str
) -> tuple[float, float]:
    """Give a whole command's seconds on one fast core, and its bytes.

    The coefficients are fitted by eye to the density cases in docs/performance.md.
    """
    method = factorisation_for(vertices, settings, n_years, method)
    size = _bytes(vertices, settings, n_years, 1)[method]
    widths, steps = _widths(vertices, settings, 1), n_years if _per_year(settings) else 1
    # On a fine mesh the filter eliminates a year's tows, which are fewer than the vertices.
    eliminated = widths * min(n_tows / steps / vertices, 1)
    algebra = 1.1e-7 * size if method == "cholmod" else 9e-9 * steps * widths**2 @ eliminated
    return 2 + 0.03 * n_years + 1e-4 * n_tows + algebra, 3.5e8 + size


def preview_of(model: DensityModel, domain: Domain, factorisation: str) -> Preview:
    mesh = model.mesh
    seconds, size = expected_cost(
        len(mesh.vertices), model.settings, len(model.years), len(model.tows), factorisation
    )
    within = f" in {listed(domain.names[1:])}" if domain.names[1:] else ""
    facts = [
        f"The mesh has {counted(len(mesh.knots), 'knot')}, and the survey area is "
        f"{domain.areas.sum():,.0f} km²{within}.",
        f"Expect {_duration(seconds)} to {_duration(SLOW_MACHINE * seconds)}, and about "
        f"{size / 1e9:.1f} GB of memory.",
    ]
    shapes = {"Mesh": shapely.boundary(mesh.polygons), "Survey area": [domain.lattice.outline]}
    projection = mesh.projection
    layers = {
        title: gpd.GeoDataFrame(geometry=projection.shapes_in_crs(each), crs=projection.crs)
        for title, each in shapes.items()
    }
    return Preview(facts, domain.notes, layers)


def _duration(seconds: float) -> str:
    if seconds < 90:
        return counted(5 * round(seconds / 5), "second")
    minutes = seconds / 60
    return counted(round(minutes), "minute") if minutes < 90 else f"{minutes / 60:.1f} hours"
