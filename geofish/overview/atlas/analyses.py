"""The atlas of a survey."""

from contextlib import nullcontext
from dataclasses import dataclass
from typing import Annotated, Literal, cast

import pandas as pd

from geofish.core import account, running
from geofish.core.batch import Outcomes
from geofish.core.errors import FitError, InputError
from geofish.core.option import Option, OptionGroup
from geofish.core.progress import Progress, portion, silent
from geofish.geo.projection import Projection
from geofish.overview.atlas.jobs import Finished, Setting, species_job
from geofish.overview.atlas.reading import TEMPERATURE, Chosen, Species, read_species
from geofish.overview.atlas.report import atlas_contents
from geofish.overview.atlas.views import AtlasViews
from geofish.results.by_species import species_result, unpacked
from geofish.results.by_survey import keys_of
from geofish.results.declaration import analysis, public
from geofish.results.options import Batch, Year
from geofish.results.result import Result
from geofish.results.stored_maps import cell_maps
from geofish.spatial.domain import choose_projection
from geofish.spatial.options import CellKm, Divisions, RegionName
from geofish.spatial.reading import as_regions
from geofish.spatial.survey_area import SurveyArea
from geofish.survey.density.families import WeightFamily
from geofish.survey.density.options import ModelOptions
from geofish.survey.density.results import DensityIndex
from geofish.survey.kriging.analyses import krige
from geofish.survey.tows.area import StrataOptions
from geofish.survey.tows.options import Catches, SweptArea, SweptAreaUnit, TowTable
from geofish.survey.tows.reading.options import TowOptions, widened
from geofish.survey.tows.tows import Tows

_MODEL = Option(advanced=True, topic="Model")


@dataclass(frozen=True, kw_only=True)
class AtlasModel(OptionGroup):
    """The few settings of the density model that suit every species alike."""

    knots: Annotated[
        int | None, _MODEL, Option(help="How many knots to build the mesh on, as for `density`.")
    ] = None
    family: Annotated[
        Literal[WeightFamily, "auto"], _MODEL, Option(help="How catches vary, as for `density`.")
    ] = "auto"


class Atlas(Result):
    """Every species of a survey, and their community, as `atlas` gives them.

    Files
    -----
    report.pdf
        The report, with a page for each species.
    species/
        A density result for each species, with its page, which any later analysis can take.
    community.tif
        The density of all species together, by year.
    """

    species: pd.DataFrame
    """A row for each. trend_per_decade is the slope of log biomass, and north_km_per_decade and
    east_km_per_decade are those of the centre of gravity, each with _lower and _upper. It also has
    the median depth and temperature occupied and available, its folder, and any failure."""
    index: pd.DataFrame
    distribution: pd.DataFrame
    ranges: pd.DataFrame
    """Each species' rows of the same tables of `density`. In index, recorded is false for years
    that seem not to have recorded it, which are blank."""
    stratified: pd.DataFrame | None
    """Each species' stratified index, if the survey has strata."""
    occurrence: pd.DataFrame
    """Each species' tows, and tows with a catch, by year."""
    lengths: pd.DataFrame | None
    """Each species' numbers and shares at length by year, if the survey has lengths."""
    community: pd.DataFrame
    """By region and year: total biomass, the shannon index, its exponential as diversity, the
    community's preferred_temperature_c, and the kriged bottom_temperature_c."""

    @public()
    def result(self, species: str | int) -> DensityIndex:
        """Give one species' density result, for `predict`, `habitat` or any later analysis.

        Parameters
        ----------
        species
            Its code, column, common name or scientific name, as in the table `species`.
            With several surveys, give the heading of its page, as in "Haddock, fall".

        Returns
        -------
        DensityIndex
            As `density` would give it, with the species' page as its one figure.

        Examples
        --------
        >>> small = {"years": "2010-2011", "knots": 10, "cell_km": 30, "family": "tweedie"}
        >>> found = geofish.atlas("sample_data/simulated_tows.csv", top=1, **small)
        >>> found.result("plaice").converged
        True
        """
        return cast(DensityIndex, species_result(self, species))


@analysis("Atlas of every species", "Surveys")
def atlas(
    survey: Annotated[TowTable, Option("Survey")],
    *,
    catch: Annotated[Catches, Option("Species")] = None,
    top: Annotated[
        int | None, Option("Number of species", topic="Survey", when=("!catch",))
    ] = None,
    swept_area: SweptArea = None,
    swept_area_unit: SweptAreaUnit = None,
    temperature: Annotated[str | None, Option(kind="column", advanced=True, topic="Survey")] = None,
    depth: Annotated[str | None, Option(kind="column", advanced=True, topic="Survey")] = None,
    design: StrataOptions,
    divisions: Divisions = None,
    region_name: RegionName = None,
    cell_km: CellKm = None,
    model: AtlasModel,
    year: Year = None,
    batch: Batch,
    progress: Progress = silent,
    reading: TowOptions,
) -> Atlas:
    """Map every common species of a survey, and rank them by their trends and movements.

    Each species is fitted as by `density`, and gets the same page. One that fails costs only its
    own page. Each season or gear has its own pages, and its own community.

    Parameters
    ----------
    top
        How many of the most caught species to map, of those in at least five tows a year. By
        default 30, unless species are named.
    temperature
        The column of bottom temperatures in °C, if it does not have a usual name.
    depth
        The column of depths, if it does not have a usual name.

    Returns
    -------
    Atlas
        The `species` with their trends, their indices, and the `community`.

    Examples
    --------
    >>> small = {"years": "2010-2011", "knots": 10, "cell_km": 30, "family": "tweedie"}
    >>> found = geofish.atlas("sample_data/simulated_tows.csv", catch="plaice_kg", **small)
    >>> found.species[["name", "converged"]]
         name  converged
    0  Plaice       True
    """
    options = widened(reading, swept_area, swept_area_unit)
    surveys = read_species(survey, catch, top, year, options, (depth, temperature))
    every = [own for chosen in surveys.values() for own in chosen.species.values()]
    places = pd.concat([own.tows.observed for own in every if own.catch == every[0].catch])
    projection = choose_projection(None, places)[0]
    # As in `density`, several surveys share one projection.
    crs = projection.crs if len(surveys) > 1 else None
    common = ModelOptions(knots=model.knots, family=model.family, crs=crs)
    setting = Setting(common, as_regions(divisions, region_name), cell_km)
    areas = _areas(every, design, projection)
    jobs = {_job(own): (own, area, setting) for own, area in zip(every, areas, strict=True)}
    outcomes = batch.runner().run(species_job, jobs, portion(progress, 0.03, 0.95))
    if not outcomes.results:
        raise FitError(f"No species could be mapped. {next(iter(outcomes.failures.values()))}")
    progress(0.95, "Kriging bottom temperature")
    mapped = [
        name
        for name, chosen in surveys.items()
        if any(_job(own) in outcomes.results for own in chosen.species.values())
    ]
    notes = [f'No species could be mapped in "{name}".' for name in surveys if name not in mapped]
    parts = []
    for name, key in keys_of(mapped).items():
        finished, failures = _answers(surveys[name], outcomes)
        first = next(iter(finished))
        with running.aside():
            cells = cell_maps(unpacked(finished[first].files))[0]
            kriged = _kriged(surveys[name].species[first].tows, setting, design, notes)
        ending = f"_{key}" if len(mapped) > 1 else ""
        parts.append(AtlasViews(name, ending, surveys[name], finished, failures, cells, kriged))
    return Atlas(atlas_contents(parts, notes))


def _job(species: Species) -> str:
    return f"{species.catch} {species.survey.name}"


def _answers(chosen: Chosen, outcomes: Outcomes) -> tuple[dict[str, Finished], dict[str, str]]:
    finished, failures = {}, dict(chosen.faults)
    for catch, own in chosen.species.items():
        if _job(own) in outcomes.failures:
            failures[catch] = outcomes.failures[_job(own)]
        else:
            finished[catch] = Finished.of(outcomes.results.pop(_job(own)))
    return finished, failures


def _kriged(tows: Tows, setting: Setting, design: StrataOptions, notes: list[str]) -> Result | None:
    if TEMPERATURE not in tows.table.frame:
        return None
    area = {"divisions": setting.regions, "cell_km": setting.cell_km, **design.keywords()}
    try:
        return krige(tows, value=TEMPERATURE, separate_by="none", **area)
    except InputError as error:
        notes.append(f"There is no kriged bottom temperature. {error}")
        return None


def _areas(every: list[Species], design: StrataOptions, projection: Projection) -> list[SurveyArea]:
    """Make a survey's area once, and again only for a species that some tows did not record."""
    made: dict[bytes, SurveyArea] = {}
    areas = []
    for species in every:
        places = species.tows.observed[["year", "lon", "lat"]].to_numpy().tobytes()
        if places not in made:
            with account.paused() if made else nullcontext():
                made[places] = design.area(species.tows)
            made[places].corners(projection)  # It keeps the slow part for every job.
        areas.append(made[places])
    return areas
