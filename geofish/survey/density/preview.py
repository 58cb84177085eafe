"""The mesh and survey area of a model that has yet to be fitted, and what the fit will take."""

import geopandas as gpd
import shapely

from geofish.core.events import Preview
from geofish.core.text import counted, listed
from geofish.spatial.domain import Domain
from geofish.survey.density.model import DensityModel
from geofish.survey.density.size import expected_cost

SLOW_MACHINE = 3
"""How many times longer an older laptop takes than the machine that the costs were measured on."""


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
