"""The joint density model, and totals from knots."""

from pathlib import Path
from typing import Annotated

import pandas as pd

from geofish.core.errors import InputError
from geofish.core.measure import measure_for
from geofish.core.option import Option
from geofish.core.progress import Progress, portion, silent
from geofish.geo.mesh import Mesh
from geofish.results.by_survey import combined
from geofish.results.declaration import analysis
from geofish.results.options import Folder, Species, Year, Years
from geofish.results.result import Result
from geofish.spatial.domain import check_projection, choose_projection, make_domain
from geofish.spatial.knot_maps import for_each_survey
from geofish.spatial.knot_tables import read_knot_surveys
from geofish.spatial.options import AreaOptions, KnotCrs, KnotDensity, KnotTable
from geofish.survey.density.joint.fitting import JointFit, set_up_joint
from geofish.survey.density.joint.report import joint_contents, knot_index_contents
from geofish.survey.density.mesh_files import read_mesh
from geofish.survey.density.options import JointOptions
from geofish.survey.density.settings import Settings
from geofish.survey.density.surveys import large_enough
from geofish.survey.tows.area import StrataOptions
from geofish.survey.tows.options import Catches, SweptArea, SweptAreaUnit, TowTable
from geofish.survey.tows.reading.options import TowOptions
from geofish.survey.tows.reading.separation import separate
from geofish.survey.tows.reading.whole import read_catches


class JointDensity(Result):
    """The result of `joint_density`."""

    index: pd.DataFrame
    """Biomass by species, region and year, corrected for bias, with its 95% interval and flag."""
    distribution: pd.DataFrame
    """The centre of gravity and effective area by species, region and year, with their errors."""
    knots: pd.DataFrame
    """Each species' density at each knot in each year, with the knot's position, area and flag."""
    coverage: pd.DataFrame
    """How much of each region the survey area covers, and how many tows fell in it."""
    correlations: pd.DataFrame | None
    """With several species, the correlation of each pair in each field, with its standard error."""
    parameters: pd.DataFrame
    """The estimates and their standard errors, loadings included."""


@analysis("Joint density of several species", "Surveys")
def joint_density(
    tows: TowTable,
    *,
    catch: Catches = None,
    swept_area: SweptArea = None,
    swept_area_unit: SweptAreaUnit = None,
    design: StrataOptions,
    area: AreaOptions,
    model: JointOptions,
    mesh: Annotated[
        Folder | None, Option("Mesh folder", "folder", advanced=True, topic="Model")
    ] = None,
    factors: Annotated[
        int | None, Option(advanced=True, topic="Model", when=("!independent",))
    ] = None,
    independent: Annotated[
        bool, Option("Uncorrelated species", advanced=True, topic="Model")
    ] = False,
    year: Year = None,
    progress: Progress = silent,
    reading: TowOptions,
) -> JointDensity:
    """Fit several species, or ages, in one model with correlated fields, as VAST does.

    Gives knot-based biomass, centre of gravity and effective area, and correlations between
    species. Density is constant over the cell of each knot, and species are independent given the
    fields.

    Parameters
    ----------
    mesh
        A folder with vertices.csv and triangles.csv, in kilometres of the projection, to use in
        place of knots. Its knots are the vertices marked 1 in a column knot, or else those that are
        nearest to a tow.
    factors
        How many independent fields the species are built from; by default, one for each. Fewer is
        faster on many knots.
    independent
        Fit the species with no correlation between them, by making the loadings diagonal.

    Returns
    -------
    JointDensity
        Totals by species, division and year, and the densities at knots that `habitat` and
        `temperature_correlation` take.

    Examples
    --------
    >>> joint = geofish.joint_density(
    ...     "sample_data/simulated_tows.csv",
    ...     catch=["plaice_kg", "yellowtail_kg"],
    ...     years="2010-2011",
    ...     family="tweedie",
    ...     spatiotemporal="off",
    ...     knots=10,
    ...     cell_km=30,
    ... )
    >>> joint.correlations[["field", "species_1", "species_2"]]
         field  species_1      species_2
    0  spatial  plaice_kg  yellowtail_kg
    """
    catches = read_catches(
        tows, catch, swept_area, swept_area_unit, year, reading, crs=model.crs, several=True
    )
    cells, regions = area.read_grid(model.crs), area.read_regions()
    settings = Settings(model.family, model.spatiotemporal, model.anisotropy)
    surveys, left_out = large_enough(separate(catches))
    knots: int | Mesh = model.knots
    if mesh is None:
        projection, notes = choose_projection(model.crs, catches[0].observed)
    elif model.knots != JointOptions.knots:
        raise InputError("Give either --mesh or --knots, not both.")
    else:
        knots = read_mesh(Path(mesh), model.crs, catches[0])
        projection, notes = (
            knots.projection,
            check_projection(knots.projection, catches[0].observed),
        )
    ready = {}
    for survey in surveys:
        joint, more = set_up_joint(survey, settings, projection, knots, factors, independent)
        ground = design.area(survey.catches[0])
        grid = ground.trim(cells)
        domain = make_domain(joint.tows, projection, grid, regions, area.cell_km, area=ground)
        ready[survey.name] = joint, [*left_out, *notes, *more], domain
    parts, measure = {}, measure_for(catches[0].effort, catches[0].counts)
    names = {each.catch: each.name or each.catch for each in catches}
    for step, (name, inputs) in enumerate(ready.items()):
        own = portion(progress, step / len(ready), (step + 1) / len(ready))
        parts[name] = joint_contents(JointFit(*inputs, model.max_steps, own), measure, names)
    return JointDensity(combined(parts))


class KnotIndex(Result):
    """The result of `knot_index`."""

    index: pd.DataFrame
    """Biomass and mean density over all knots by species and year, with a flag."""
    distribution: pd.DataFrame
    """The centre of gravity and effective area by species and year."""
    knots: pd.DataFrame
    """Each species' density at each knot in each year, with the knot's position, area and flag."""


@analysis("Totals from densities at knots", "Surveys")
def knot_index(
    density: KnotDensity,
    *,
    knot_table: KnotTable = None,
    species: Species = None,
    years: Years = None,
    crs: KnotCrs = None,
    progress: Progress = silent,
) -> KnotIndex:
    """Give biomass, centre of gravity and effective area from densities at knots.

    Each knot stands for its whole area. The densities are taken as known, so there are no errors.

    Returns
    -------
    KnotIndex
        The totals by species and year. A year is flagged if over a quarter of its area is.

    Examples
    --------
    >>> import pandas as pd
    >>> knots = pd.DataFrame(
    ...     {"knot": [1, 2, 3], "lon": [-50, -51, -50], "lat": [45, 45, 46], "area_km2": 100}
    ... )
    >>> totals = geofish.knot_index(knots.assign(year=2020, density=[10, 20, 30]))
    >>> totals.index["biomass_kg"].tolist()
    [6000.0]
    """
    surveys = read_knot_surveys(density, knot_table, crs)
    return KnotIndex(
        for_each_survey(surveys, lambda knots: knot_index_contents(knots.choose(species, years)))
    )
