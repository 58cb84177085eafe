"""The slopes of log density on stock size and on temperature, with their errors and flags."""

import numpy as np
import pandas as pd
from scipy import sparse, stats
from scipy.spatial import KDTree

from geofish.core import flags
from geofish.core.arrays import Floats
from geofish.core.text import Z_95
from geofish.laplace import Quantities
from geofish.spatial.domain import Domain
from geofish.spatial.matern import log_kappa
from geofish.survey.density.cells import Cells
from geofish.survey.density.coefficients import picking
from geofish.survey.density.model import DensityModel, Sites
from geofish.survey.habitat.slopes.model import Refit, fields_on
from geofish.survey.habitat.slopes.terms import HabitatTerms


def _interval(values: Floats, variances: Floats) -> pd.DataFrame:
    errors = np.sqrt(np.maximum(variances, 0))
    reach = Z_95 * errors
    return pd.DataFrame(
        {"slope": values, "se": errors, "lower": values - reach, "upper": values + reach}
    )


def _estimated(fit: Refit, few: Quantities) -> tuple[Floats, Floats]:
    return few.values, fit.posterior.standard_errors(few) ** 2


def _in_cells(
    fit: Refit, field: Quantities, weights: sparse.csr_array, common: Quantities
) -> tuple[Floats, Floats]:
    """Give a field in each cell plus one value that they share, and the variances of those sums."""
    both = Quantities.joined([field, common])
    weights = sparse.hstack([weights, np.ones((weights.shape[0], 1))], format="csr")
    covariance = fit.posterior.covariance(both)
    step = 2_000  # A whole grid by all the vertices may not fit in memory.
    parts = (weights[i : i + step] for i in range(0, weights.shape[0], step))
    variances = [part.multiply(part @ covariance).sum(axis=1) for part in parts]
    return weights @ both.values, np.concatenate(variances)


def _at_vertices(fit: Refit, covariate: str) -> Quantities:
    """Give ζ in the covariate's own unit. Log density is the sum of the predictors."""
    size, scales = len(fit.model.stages), fit.model.designs.scale
    fields = fields_on(fit.model, covariate).values()
    matrix = sum(picking(each.indices, size) / scales[each.term.columns[0]] for each in fields)
    return fit.posterior.combinations(sparse.csr_array(matrix))


def _fixed_slopes(fit: Refit, changes: Floats) -> Quantities:
    """Give the change in log density, with no field, for each row of changes in the columns."""
    model = fit.model
    nowhere = sparse.csr_array((len(changes), len(model.mesh.vertices)))
    sites = Sites(np.zeros(len(changes), int), nowhere, changes)
    effects = [model.covariate_effects(p, sites) for p in model.predictors if p.fields]
    slopes = {key: matrix for _, own in effects for key, matrix in own.items()}
    return fit.posterior.combinations(sparse.csr_array(sum(u for u, _ in effects)), slopes)


def _finer_than_mesh(fit: Refit, covariate: str, points: Floats, basin: float = 0.0) -> Floats:
    """Give the variance of ζ + λω at scales that the mesh cannot hold, and so no tow can reduce.

    Vertices that each stand for an area A hold wavenumbers up to k² = 4π / A. A Matérn field has
    the share κ² / (κ² + k²) of its variance beyond that. With a range so short that this is most
    of it, σ is not estimable, so the part beyond is taken to be no more than the part within.
    """
    mesh, values, total = fit.model.mesh, fit.posterior.parameters, np.zeros(len(points))
    corners = mesh.triangles.ravel()
    triangle = np.bincount(corners, np.repeat(mesh.areas, 3)) / np.bincount(corners)
    finest = 4 * np.pi / (2 * mesh.interpolation(points) @ triangle)
    for k, each in fields_on(fit.model, covariate).items():
        kappa2 = np.exp(2 * log_kappa(values[f"log_range_{k}"]))
        scale = fit.model.designs.scale[each.term.columns[0]]
        zeta = np.exp(values[f"log_sigma_{each.term.name}_{k}"]) / scale
        omega = np.exp(values[f"log_sigma_omega_{k}"])
        total += (zeta**2 + (basin * omega) ** 2) * np.minimum(kappa2, finest) / (kappa2 + finest)
    return total


def _mean_slopes(
    fit: Refit, field: Quantities, in_cells: sparse.csr_array, domain: Domain, cells: Cells
) -> tuple[Quantities, Floats]:
    """Give Σ p ζ for each region, with the errors of both, and each cell's mean share p."""
    local, areas = in_cells @ field.values, sparse.csr_array(domain.weights)
    count, parts, shares = len(cells.by_year), [], sparse.csr_array(areas.shape)
    for logs in fit.posterior.rows([fit.model.log_density(sites) for sites in cells.by_year]):
        mass = areas @ sparse.diags_array(np.exp(logs.values))
        p = sparse.diags_array(1 / mass.sum(axis=1)) @ mass
        by_logs = p @ sparse.diags_array(local) - sparse.diags_array(p @ local) @ p
        parts.append(logs.chained(np.zeros(areas.shape[0]), by_logs / count))
        shares = shares + p / count
    parts.append(field.summed(shares @ in_cells))
    adding = sparse.hstack([sparse.eye_array(areas.shape[0])] * len(parts))
    return Quantities.joined(parts).summed(adding), shares[[0]].toarray()[0]


def stock_slopes(
    fit: Refit, terms: HabitatTerms, domain: Domain, cells: Cells, usual: Floats, scale_error: float
) -> tuple[dict[str, pd.DataFrame], pd.Series]:
    """Give b in each cell and for each region but the whole, whose b is 1. Also give λ."""
    designs = fit.model.designs
    basin = _fixed_slopes(fit, ((designs.labels == terms.basin) / designs.scale)[None])
    field = Quantities.joined([_at_vertices(fit, terms.stock), basin])
    in_cells = sparse.csr_array(sparse.hstack([cells.by_year[0].interpolation, usual[:, None]]))
    means, shares = _mean_slopes(fit, field, in_cells, domain, cells)

    def slopes(departures: Floats, variances: Floats) -> pd.DataFrame:
        return _interval(1 + departures, variances + (scale_error * departures) ** 2)

    local, variances = _in_cells(fit, field, in_cells, means[:1].summed(-np.ones((1, 1))))
    variances += _finer_than_mesh(fit, terms.stock, domain.points, basin.values[0])
    table, flagged = _places(domain).join(slopes(local, variances)), place_flags(fit.model, domain)
    tables = {"slopes": table.assign(area_km2=domain.areas, stock_share=shares, flag=flagged)}
    names = domain.names[1:]
    if names:
        own = domain.weights[1:] / np.maximum(domain.areas, 1e-12)
        weak = own @ (shares * (flagged != flags.SUPPORTED)) > flags.LARGE_SHARE * (own @ shares)
        towed = flags.flags_of(domain.coverage.set_index("region").loc[names])
        less_whole = means.summed(np.column_stack([-np.ones(len(names)), np.eye(len(names))]))
        regions = pd.DataFrame({"region": names}).join(slopes(*_estimated(fit, less_whole)))
        tables["regions"] = regions.assign(
            stock_share=own @ shares,
            flag=flags.worst(towed, flags.where(weak, flags.FEW_TOWS)),
        )
    return tables, _interval(*_estimated(fit, basin)).iloc[0]


def _places(domain: Domain) -> pd.DataFrame:
    places = domain.grid.frame[["lon", "lat"]].reset_index(drop=True)
    return places.assign(region=domain.labels)


def place_flags(model: DensityModel, domain: Domain) -> flags.Words:
    """Flag places that were fished in under half of the years, or that have few catches near."""
    reach, points = domain.reach, domain.points
    fished = np.mean([~reach.far(points, year) for year in model.years], axis=0)
    caught = KDTree(model.points[model.caught])
    catches = caught.query_ball_point(points, reach.km, return_length=True)
    few = (fished < 0.5) | (catches < flags.ENOUGH_TOWS)
    return flags.worst(
        flags.where(few, flags.FEW_TOWS), flags.where(fished == 0, flags.EXTRAPOLATED)
    )


def classified(table: pd.DataFrame, detected: bool) -> pd.DataFrame:
    """Name the habitat. Unless the test has `detected` that slopes differ, no place is called."""
    clear = [detected & (table["upper"] < 1), detected & (table["lower"] > 1)]
    table = table.copy()
    place = list(table).index("upper") + 1
    table.insert(place, "habitat", np.select(clear, ["core", "marginal"], "uncertain"))
    return table


def _common_slopes(fit: Refit, terms: HabitatTerms) -> Quantities:
    """Give, for each period, the slope of the formula's curve, as its mean over all the tows."""
    model, name = fit.model, str(terms.temperature)
    tows = model.covariates[model.used]
    x, changes = tows[name], []
    # Some splines do not exist beyond the tows' range.
    low, high = ((x + side * 1e-3 * x.std()).clip(x.min(), x.max()) for side in (-1, 1))
    for years in terms.periods.values() or [[0]]:
        then = tows.assign(**terms.in_period(pd.Series(years[0], tows.index)))
        below, above = (model.designs.matrix(then.assign(**{name: end})) for end in (low, high))
        changes.append(((above - below) / (high - low).to_numpy()[:, None]).mean(axis=0))
    return _fixed_slopes(fit, np.array(changes))


def temperature_slopes(
    fit: Refit, terms: HabitatTerms, domain: Domain, cells: Cells
) -> tuple[dict[str, pd.DataFrame], tuple[float, int, float] | None]:
    """Give the slope in each cell and each period, and Wald's test that periods are alike."""
    field, common = _at_vertices(fit, terms.normal), _common_slopes(fit, terms)
    interpolation = cells.by_year[0].interpolation
    lengths = np.array([len(years) for years in terms.periods.values()] or [1])
    over_years = common.summed(lengths[None] / lengths.sum())
    values, variances = _in_cells(fit, field, interpolation, over_years)
    in_cells = _interval(values, variances + _finer_than_mesh(fit, terms.normal, domain.points))
    flagged = place_flags(fit.model, domain)
    tables = {"temperature_slopes": _places(domain).join(in_cells).assign(flag=flagged)}
    if not terms.periods:
        return tables, None
    caught_in = fit.model.tows["year"][fit.model.caught]
    catches = [int(caught_in.isin(years).sum()) for years in terms.periods.values()]
    over_area = field.summed(domain.areas[None] / domain.areas.sum() @ interpolation)
    each = np.eye(len(lengths))
    sums = Quantities.joined([common, over_area]).summed(
        np.column_stack([each, np.ones(len(each))])
    )
    means = _interval(*_estimated(fit, sums))
    table = pd.DataFrame({"period": list(terms.periods)}).join(means)
    tables["temperature_periods"] = table.assign(n_catches=catches, flag=flags.from_tows(catches))
    changes, df = common.summed(np.diff(each, axis=0)), len(each) - 1
    statistic = changes.values @ np.linalg.pinv(fit.posterior.covariance(changes)) @ changes.values
    return tables, (float(statistic), df, float(stats.chi2.sf(statistic, df)))
