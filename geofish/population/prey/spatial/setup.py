"""From located samples and options to a mesh, covariates and the cells to map."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.core.option import Option, OptionGroup, described
from geofish.core.text import counted
from geofish.geo.knots import place_knots
from geofish.geo.mesh import build_mesh
from geofish.geo.regions import Regions
from geofish.population.prey.model import TRAWL
from geofish.population.prey.reading import PreyCounts
from geofish.population.prey.spatial.model import Fields, Spatiotemporal
from geofish.spatial.cell_covariates import cell_covariates
from geofish.spatial.domain import Domain, choose_projection, make_domain
from geofish.spatial.estimability import require_estimable
from geofish.spatial.formula import Design, Formula, parse_formula
from geofish.spatial.grid import Grid
from geofish.spatial.kriged_covariates import to_krige, with_kriged
from geofish.spatial.limits import BYTES_PER_CELL_YEAR, FEWEST_KNOTS, require_memory
from geofish.spatial.options import CellKm, GridCrs, GridTable
from geofish.spatial.reading import as_grid
from geofish.survey.tows.area import StrataOptions
from geofish.survey.tows.reading.formats import Format
from geofish.tables.table import Table

USUAL_KNOTS = 50
_MAPPED = Option(topic="Prey maps", when=("spatial",))


@described
@dataclass(frozen=True, kw_only=True)
class PreyMaps(OptionGroup):
    """Whether and how the prey are mapped.

    Attributes
    ----------
    spatial
        Let prey vary from place to place, which gives maps. Every sample needs its position.
    spatiotemporal
        How each year's departure from the lasting pattern follows from the year before:
        autoregressive, which is the default, independent, or not at all.
    knots
        How many knots to build the mesh on; 50 by default. More give finer maps, and take longer.
    formula
        Columns of the samples and of any grid, as in "log(depth) + C(bottom)", or
        "ns(depth, df=4)" for a curve.
    """

    spatial: Annotated[bool, Option("Map the prey", topic="Prey maps")] = False
    spatiotemporal: Annotated[
        Spatiotemporal | None,
        Option(
            "Change between years",
            words={
                "ar1": "Like the year before (autoregressive)",
                "iid": "Independent in each year",
                "off": "None: one lasting pattern",
            },
        ),
        _MAPPED,
    ] = None
    knots: Annotated[int | None, _MAPPED] = None
    formula: Annotated[str | None, Option("Covariates"), _MAPPED] = None
    grid: Annotated[GridTable, _MAPPED] = None
    grid_crs: Annotated[GridCrs, Option(topic="Prey maps")] = None
    cell_km: Annotated[CellKm, _MAPPED] = None

    def __post_init__(self) -> None:
        for name in ("knots", "formula", "grid", "cell_km", "grid_crs", "spatiotemporal"):
            if not self.spatial and getattr(self, name) is not None:
                option = "--" + name.replace("_", "-")
                raise InputError(
                    f"{option} is for the spatial model. Add --spatial, or leave it out."
                )


@dataclass(frozen=True, eq=False)
class Space:
    """`covariates` are those of the cells by year, and `beyond` marks any outside the samples'."""

    fields: Fields
    domain: Domain
    covariates: list[Floats]
    beyond: Flags
    warnings: list[str]


def read_formula(text: str | None, table: Table) -> Formula:
    formula = parse_formula(text, "--formula", list(table.frame))
    for power in formula.powers:
        account.record("--formula", "assumed", f"a power outside I() is taken as {power}")
    return formula


def set_up(
    table: Table,
    counts: PreyCounts,
    formula: Formula,
    asked: PreyMaps,
    regions: Regions | None,
    strata: StrataOptions,
) -> Space:
    grid = as_grid(asked.grid, asked.grid_crs, asked.cell_km)
    knots = USUAL_KNOTS if asked.knots is None else asked.knots
    if knots < FEWEST_KNOTS:
        raise InputError(f"--knots must be at least {FEWEST_KNOTS}.")
    rows = counts.rows
    tows, sites = rows[rows["predator"] == TRAWL], rows.groupby("site")[["lon", "lat"]].first()
    years = np.arange(rows["year"].min(), rows["year"].max() + 1)
    projection, notes = choose_projection(None, tows)
    design = _design(table, counts, formula)

    each_tow = tows.loc[tows.index.repeat(tows["n_samples"].astype(int))].reset_index()
    area = strata.area_of(tows, table.keep(tows.index.to_numpy()), Format(), None)
    domain = make_domain(
        each_tow[["year", "lon", "lat"]],
        projection,
        area.trim(grid),
        regions,
        asked.cell_km,
        area=area,
    )
    points = projection.to_km(sites["lon"], sites["lat"])
    _require_near(domain, points)
    _require_room(rows, min(knots, len(points)), len(domain.grid), years)
    mesh = build_mesh(place_knots(points, knots), np.vstack([points, domain.points]), projection)
    if len(mesh.knots) < knots:
        account.record("--knots", "assumed", f"{len(mesh.knots)} knots, one for each position")
    matrix, change = design.matrix(counts.covariates), asked.spatiotemporal or "ar1"
    fields = Fields(mesh, change, points, matrix, design.labels, design.scale)
    numeric = [name for name in formula.columns if name not in design.factors]
    visits = rows.drop_duplicates(["year", "site"])
    measured = counts.covariates[to_krige(domain.grid, counts.covariates, numeric)]
    cells = with_kriged(domain.grid, visits, measured.iloc[visits["site"]], projection, years)
    covariates, beyond, more = _on_grid(design, cells, years)
    return Space(fields, domain, covariates, beyond, [*formula.warnings, *notes, *more])


def _design(table: Table, counts: PreyCounts, formula: Formula) -> Design:
    design, rows = Design(formula, counts.covariates), counts.rows
    if any(design.smoothers):
        raise InputError("--formula: the prey model has no smoother. For a curve use ns(x, df=4).")
    undefined = design.undefined(counts.covariates)
    if undefined.any():
        faulty = np.isin(np.arange(len(table)), rows.index[undefined[rows["site"]]])
        remedy = "Correct those rows, or change the formula."
        raise table.error("the formula has no finite value", faulty, remedy)
    tows = rows[rows["predator"] == TRAWL]
    matrix, options = design.matrix(counts.covariates), ["--formula"] * len(design.labels)
    require_estimable(
        matrix[tows["site"]], design.labels, options, tows["year"].to_numpy(), "the tows"
    )
    return design


def _require_near(domain: Domain, points: Floats) -> None:
    """Refuse cells so far off that they must be a mistake, rather than mesh the gap."""
    reach = 1.5 * np.linalg.norm(np.ptp(points, axis=0))
    far = ~(np.linalg.norm(domain.points - points.mean(axis=0), axis=1) < reach)
    if far.any():
        raise InputError(
            f"--grid has {counted(int(far.sum()), 'cell')} more than {reach:,.0f} km from the "
            "middle of the samples. Check their positions, and remove cells beyond the survey."
        )


def _require_room(rows: pd.DataFrame, knots: int, cells: int, years: Integers) -> None:
    """Each year is a few dense blocks, as wide as the mesh and that year's tow effects."""
    stomachs = rows[rows["predator"] != TRAWL]
    effects = stomachs["tow"].nunique() / len(years) if "tow" in rows else 0
    needed = 8 * (1.5 * knots + effects) ** 2 * (3 * len(years) + 12)
    require_memory(
        needed + BYTES_PER_CELL_YEAR * cells * len(years),
        f"A map of {cells:,} cells on {knots:,} knots over {counted(len(years), 'year')}",
        "fewer knots or larger cells",
    )


def _on_grid(design: Design, grid: Grid, years: Integers) -> tuple[list[Floats], Flags, list[str]]:
    names = list(design.formula.columns)
    if not names:
        return [np.zeros((len(grid), 0))] * len(years), np.zeros((len(years), len(grid)), bool), []
    grid.require_table("The formula", names, or_rasters=False)
    tables, beyond, notes = cell_covariates(grid, years, [design], {})
    matrices = [design.matrix(table) for table in tables] * (len(years) // len(tables))
    return matrices, np.broadcast_to(beyond, (len(years), len(grid))), notes
