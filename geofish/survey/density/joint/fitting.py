"""Fitting the joint model, and its knot-based totals and correlations."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geofish import laplace
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.messages import Message
from geofish.core.progress import Progress, portion
from geofish.core.text import listed
from geofish.geo.knots import place_knots
from geofish.geo.mesh import Mesh, build_mesh
from geofish.geo.projection import Projection
from geofish.laplace import Posterior, loadings
from geofish.laplace.posterior import Row
from geofish.laplace.threads import limited_threads
from geofish.spatial.domain import Domain
from geofish.spatial.expected import Densities, Estimate
from geofish.spatial.limits import require_memory
from geofish.spatial.reach import support_notes
from geofish.spatial.totals import Totals, cautions, with_one_tow
from geofish.survey.density.cautions import field_checks, plainly
from geofish.survey.density.families import FAMILIES
from geofish.survey.density.joint.model import JointModel
from geofish.survey.density.parameters import anisotropy_rows, dispersion_rows
from geofish.survey.density.prediction import knot_table
from geofish.survey.density.reading import require_catches
from geofish.survey.density.settings import Calendar, Settings, adapt, unusual_years
from geofish.survey.density.size import factorisation_for
from geofish.survey.density.surveys import account_for_gears, newest_first
from geofish.survey.tows.reading.separation import SurveyTows
from geofish.tables.survey_labels import gears_of

MOST_SPECIES, MOST_OTHER_VERTICES = 20, 1000
BYTES_PER_LINK = 8000


def set_up_joint(
    survey: SurveyTows,
    settings: Settings,
    projection: Projection,
    knots: int | Mesh,
    factors: int | None,
    independent: bool,
) -> tuple[JointModel, list[str]]:
    catches = survey.catches
    if len(catches) > MOST_SPECIES:
        raise InputError(
            f"--catch names {len(catches)} species, and one joint model takes up to "
            f"{MOST_SPECIES}. Fit them in groups, or each by itself with geofish atlas."
        )
    factors = len(catches) if factors is None else factors
    if not 1 <= factors <= len(catches) or (independent and factors < len(catches)):
        raise InputError(
            f"--factors must be from 1 to the number of species, {len(catches)}, "
            "and cannot be fewer with --independent."
        )
    frames, first = {tows.catch: tows.observed for tows in catches}, catches[0].observed
    of_any = first.assign(amount=sum(frame["amount"] for frame in frames.values()))
    n_years = len(Calendar(of_any, settings).fitted)
    settings = adapt(settings, n_years, catches[0].table.name)
    notes: list[str] = []
    for tows in catches:
        require_catches(tows)
        calendar = Calendar(tows.observed, settings)
        if len(calendar.full) == len(calendar.fitted) and settings.family != "tweedie":
            raise InputError(
                f'{tows.table.name}: column "{tows.catch}" is never 0 in a year with catches, so a '
                "delta model has nothing to estimate its encounters from. Use --family=tweedie."
            )
        notes += tows.warnings
        notes += [
            f"{tows.catch}: {note}" for note in unusual_years(settings, calendar, tows.table.name)
        ]
    count = len(knots.knots) if isinstance(knots, Mesh) else knots
    factorisation_for(count, settings, n_years, "blocks", factors)
    if factors == len(catches):
        _require_room(factors, count, settings, n_years)
    mesh = _mesh(knots, first, projection)
    return JointModel(frames, mesh, settings, factors, independent, _gears(survey)), notes


def _require_room(n_species: int, knots: int, settings: Settings, n_years: int) -> None:
    """Allow for the links between correlated species, which take more room than the factor."""
    # Linked years each have entries for themselves and for the years either side.
    layers = 1 + n_years * {"off": 0, "iid": 1}.get(settings.spatiotemporal, 3)
    links = FAMILIES[settings.family].n_predictors * n_species**2 * knots * layers
    model = f"A joint model of {n_species} species on {knots:,} knots"
    require_memory(BYTES_PER_LINK * links, model, "fewer --knots or --factors")


def _mesh(knots: int | Mesh, tows: pd.DataFrame, projection: Projection) -> Mesh:
    if not isinstance(knots, Mesh):
        points = projection.to_km(tows["lon"], tows["lat"])
        return build_mesh(place_knots(points, knots), points, projection, refine=False)
    others = len(knots.vertices) - len(knots.knots)
    if others > MOST_OTHER_VERTICES:
        raise InputError(
            f"--mesh has {others:,} vertices that are not knots, and the joint model takes up to "
            f"{MOST_OTHER_VERTICES:,}. Use a coarser mesh, or --knots."
        )
    return knots


def _gears(survey: SurveyTows) -> pd.Categorical | None:
    if survey.gear is None:
        return None
    tows = survey.catches[0]
    names = gears_of(tows.table, survey.gear, tows.observed["year"])
    order = newest_first(names, tows.observed["year"])
    account_for_gears(tows.table.name, survey.gear, order)
    return pd.Categorical(names, order)


class JointFit:
    """A joint model's estimates, and its totals over a domain."""

    @limited_threads
    def __init__(
        self,
        model: JointModel,
        notes: list[str],
        domain: Domain,
        most_steps: int,
        progress: Progress,
    ) -> None:
        self.model, self.domain = model, domain
        structure, searching = laplace.Structure(model.build()), portion(progress, 0, 0.92)
        self.estimates = laplace.fit(structure, most_steps=most_steps, progress=searching)
        progress(0.92, "Computing totals at the knots")
        posterior = Posterior(structure, self.estimates)
        self.parameters = table = posterior.tabulate(partial(_parameter_rows, model))
        # At -1 or 1 a correlation has no slope, and so would seem to be exactly known.
        perfect = _is_correlation(table) & (table["estimate"].abs() > 0.9999)
        table.loc[perfect, ["se", "note"]] = [np.nan, "on a boundary"]
        self.correlations = _correlations(model, table)
        of_fields = field_checks(model.mesh.knots, model.points, table)
        self.checks = plainly([*self.estimates.checks, *of_fields])
        self.biomass, self.distribution, self.knots = _totals(model, posterior, domain)
        self.warnings = [*self.checks.warnings(), *notes, *domain.notes]
        self.warnings += _warnings_of(self.biomass, domain)


def _warnings_of(biomass: pd.DataFrame, domain: Domain) -> list[str]:
    """Give each warning once, and name its species unless it is about them all."""
    about, count = defaultdict(list), biomass["species"].nunique()
    for species, rows in biomass.groupby("species", sort=False):
        for note in (*support_notes(rows, domain.reach), *cautions(rows)):
            about[note].append(species)
    return [
        note if len(names) == count else Message(f"{listed(names)}: {note}", Message.of(note).rank)
        for note, names in about.items()
    ]


def _totals(model: JointModel, posterior: Posterior, domain: Domain) -> list[pd.DataFrame]:
    """Give each cell's area to its nearest knot, within each region that shares the cell."""
    knots = model.mesh.knots
    nearest = KDTree(knots).query(domain.points)[1]
    weights = np.array([np.bincount(nearest, areas, len(knots)) for areas in domain.weights])
    wanted = [
        model.log_density(c, year)
        for c, calendar in enumerate(model.calendars)
        for year in calendar.fitted
    ]
    predictions, tables = posterior.rows(wanted), []
    years = model.calendars[0].surveyed
    cell_codes, codes = (domain.reach.codes(places, years) for places in (domain.points, knots))
    for species, calendar in zip(model.species, model.calendars, strict=True):
        totals = Totals(posterior, weights, knots)
        found = Densities.empty(calendar.surveyed, calendar.fitted, len(knots))
        for step in range(len(calendar.fitted)):
            estimate = Estimate.of(posterior, next(predictions))
            found.put(step, estimate)
            totals.add(estimate)
        at_knots = knot_table(model.mesh, calendar.surveyed, domain, found, codes)
        flags = domain.support(years, cell_codes, found.mean[:, nearest])
        flags = with_one_tow(flags, domain, model.catches[species])
        by_region = totals.tables(calendar.fitted, domain, flags)
        tables.append([table.assign(species=species) for table in (*by_region, at_knots)])
    return [pd.concat(parts, ignore_index=True) for parts in zip(*tables, strict=True)]


def _pairs(model: JointModel) -> list[tuple[str, str]]:
    below = zip(*np.tril_indices(len(model.species), -1), strict=True)
    return [(model.species[column], model.species[row]) for row, column in below]


def _parameter_rows(model: JointModel, parameters: Mapping[str, Floats]) -> list[Row]:
    rows: list[Row] = []
    for c, (species, calendar) in enumerate(zip(model.species, model.calendars, strict=True)):
        for k in model.predictors:
            free = ~np.isin(calendar.fitted, calendar.full) | (k == model.family.n_predictors)
            names = [f"year_{year}_{k}[{species}]" for year in calendar.fitted[free]]
            rows.append((names, "estimated", parameters[f"year_{k}_{c}"][free]))
            if model.gears is not None:
                rows.append(
                    (model.gear_labels(k, c)[1:], "estimated", parameters[f"gear_{k}_{c}"][1:])
                )
        own = {name: parameters[name][c] for name in ("log_phi", "power_raw") if name in parameters}
        rows += [
            ([f"{name}[{species}]" for name in names], kind, values)
            for names, kind, values in dispersion_rows(model.family.distribution, own)
        ]
    for k in model.predictors:
        rows.append(([f"range_km_{k}"], "estimated", np.exp(parameters[f"log_range_{k}"])))
        if model.settings.autoregressive:
            rows.append(([f"rho_{k}"], "estimated", np.tanh(parameters[f"rho_raw_{k}"] / 2)))
    pairs = _pairs(model)
    for kind, k in model.fields:
        matrix = loadings.lower_triangular(parameters[f"L_{kind}_{k}"])
        shape = len(model.species), model.factors
        free = (np.eye(*shape) if model.independent else np.tri(*shape)) > 0
        names = [f"L_{kind}_{k}[{model.species[c]},{f + 1}]" for c, f in np.argwhere(free)]
        sd, correlations = loadings.correlations(matrix @ matrix.T)
        rows += [
            (names, "estimated", matrix[free]),
            ([f"sigma_{kind}_{k}[{species}]" for species in model.species], "derived", sd),
            ([f"correlation_{kind}_{k}[{a},{b}]" for a, b in pairs], "derived", correlations),
        ]
    return rows + (anisotropy_rows(parameters["h"]) if model.settings.anisotropy else [])


def _is_correlation(parameters: pd.DataFrame) -> pd.Series:
    return parameters["name"].str.startswith("correlation_")


def _correlations(model: JointModel, parameters: pd.DataFrame) -> pd.DataFrame:
    fields = {"omega": "spatial", "epsilon": "spatiotemporal"}
    keys = [(fields[kind], k, *pair) for kind, k in model.fields for pair in _pairs(model)]
    table = pd.DataFrame(keys, columns=["field", "predictor", "species_1", "species_2"])
    found = parameters[_is_correlation(parameters)]
    return table.assign(correlation=found["estimate"].to_numpy(), se=found["se"].to_numpy())
