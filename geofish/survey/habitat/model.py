"""Density-dependent habitat selection, after chapter 2 of Robertson (2023).

Each knot has a slope of ln(density) on ln(biomass), which has no unit. Density in core habitat
(under 1) changes less than in proportion to the stock, and in marginal habitat (over 1) more.

The chapter's curve is y = a x^b, with y = ln(density) + 10 and x = ln(biomass in tonnes) + 10.
A density that is proportional to the stock has b = x / y, and not 1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd
from scipy import sparse, stats
from scipy.optimize import least_squares

from geofish import laplace
from geofish.core import account, flags
from geofish.core.arrays import Flags, Floats
from geofish.core.errors import InputError
from geofish.core.progress import Progress
from geofish.core.text import counted, listed, spans
from geofish.laplace import (
    Estimates,
    Model,
    Parameter,
    Posterior,
    Prior,
    Term,
    cells,
    loadings,
    series,
)
from geofish.laplace.model import Rows, selecting
from geofish.laplace.posterior import Row
from geofish.laplace.taylor import Smooth
from geofish.spatial.distribution import knot_series
from geofish.spatial.knots import KnotDensities
from geofish.survey.habitat.lines import SlopeErrors, slope_errors

SHIFT = 10.0
FEWEST_YEARS, FEWEST_KNOTS = 5, 3
ZERO_SHARE = 0.5
"""A density of 0 is taken as this share of the smallest that its knot has in other years."""
ROUNDING = 1e-4
"""Slopes this near 1 are those of one map that is only scaled from year to year."""
KNOTS_TO_A_BLOCK = 25
"""Knots are independent, so any grouping of them factorises alike. This one is quick."""
_COLUMNS = [
    *("a", "b", "sigma", "log_a", "se_log_a", "se_b", "b_lower", "b_upper", "habitat", "clear"),
    *("slope", "slope_se", "slope_lower", "slope_upper", "proportional_b"),
]


@dataclass(frozen=True)
class HabitatFit:
    """One species' results. `logs` and `residuals` are tables of years by knots.

    `series` and `residuals` have every year with fish, and `logs` only those that were fitted.
    """

    species: str
    series: pd.DataFrame
    logs: pd.DataFrame
    linear: dict[str, float]
    linear_residuals: pd.DataFrame
    knots: pd.DataFrame
    residuals: pd.DataFrame
    warnings: list[str]
    estimates: Estimates | None = None
    parameters: pd.DataFrame | None = None

    @property
    def log_biomass(self) -> Floats:
        return np.log(self.fitted_series["biomass_kg"].to_numpy() / 1000)

    @property
    def fitted_series(self) -> pd.DataFrame:
        return self.series[self.series["year"].isin(self.logs.index)]


def fit_habitat(
    knots: KnotDensities, species: str, random_effects: bool, progress: Progress
) -> HabitatFit:
    if knots.effort == "hour":
        raise InputError(
            f"{knots.source} is of catch per hour, and the habitat model needs densities per km². "
            "Fit it again with a swept area."
        )
    totals, density, notes = knot_series(knots, species), knots.densities[species], []
    present = (totals["biomass_kg"] > 0).to_numpy()
    if not present.all():
        detail = f"{spans(density.index[~present])}, in which {species} had no biomass"
        account.record(knots.source, "left out", detail)
    totals, density = totals[present], density[present]
    every_x, years = np.log(totals["biomass_kg"].to_numpy() / 1000), density.index.to_numpy()
    used = _surveyed(totals, knots.source)
    if len(totals) < FEWEST_YEARS or np.ptp(every_x[used]) < 1e-9:
        raise InputError(
            f"{knots.source}: {species} has biomass in {counted(len(totals), 'year')}. The habitat "
            f"model needs at least {FEWEST_YEARS}, with biomass that varies."
        )
    thin = (density[used] > 0).sum() < FEWEST_YEARS
    if (~thin).sum() < FEWEST_KNOTS:
        raise InputError(
            f"{knots.source}: {species} has fish in {FEWEST_YEARS} years at under 3 knots."
        )
    if thin.any():
        notes.append(
            f"{species}: no slope at knot {listed(list(density.columns[thin]))}, which has fish in "
            f"under {FEWEST_YEARS} years."
        )
    every_log = _logs(density.loc[:, ~thin], knots.source)
    logs, x = every_log[used], every_x[used]
    slope, level = np.polyfit(x, logs, 1)
    residuals = every_log - level - np.outer(every_x, slope)
    errors = slope_errors(residuals[used].to_numpy(), x, years[used])
    # A model smooths away part of each place's change, and its own errors say how much.
    given = knots.errors[species].loc[logs.index, logs.columns]
    smoothed = errors.carried * (given**2).mean() / (len(x) * x.var())
    table, estimates, summary = _slopes(slope, residuals[used], x, errors, smoothed), None, None
    # The chapter's curve cannot reach a density or a biomass under exp(-10).
    y = logs.loc[:, (logs.min() > -SHIFT) & (every_x.min() > -SHIFT)] + SHIFT
    if y.shape[1] >= (FEWEST_KNOTS if random_effects else 1):
        curves, estimates, summary = _curves(y, x, errors, smoothed, random_effects, progress)
        powers = np.outer(np.log(every_x + SHIFT), curves["b"])
        fitted = np.exp(curves["log_a"].to_numpy() + powers) - SHIFT
        residuals[y.columns] = every_log[y.columns] - fitted
        table = curves.join(table, how="right")
    table = table.reindex(index=density.columns, columns=_COLUMNS)
    lost = int(table["b"].isna().sum() - thin.sum())
    if lost:
        detail = f"{species}: a and b at knots that the curve cannot reach, with 10 added to logs"
        account.record(knots.source, "left out", detail, lost)
    table["flag"] = flags.worst(
        flags.of_sums(knots.flags[species].loc[logs.index].T, np.ones(len(logs))),
        flags.worst_of(totals["flag"][used][_unsurveyed(totals)[used]]),
        flags.where((density[used] == 0).any(), flags.FILLED),
        flags.where(thin, flags.FEW_TOWS),
    )
    linear, linear_residuals = _pooled_line(logs, x)
    return HabitatFit(
        species,
        totals,
        logs,
        linear | _slopes_differ(logs, x),
        linear_residuals,
        table.rename_axis("knot").reset_index(),
        residuals.reindex(columns=density.columns),
        notes,
        estimates,
        summary,
    )


def _unsurveyed(totals: pd.DataFrame) -> Flags:
    return totals["flag"].isin([flags.EXTRAPOLATED, flags.NO_TOWS]).to_numpy()


def _surveyed(totals: pd.DataFrame, source: str) -> Flags:
    """Mark the years to fit. Maps beyond the data stay only if too few years would be left."""
    weak = _unsurveyed(totals)
    if not weak.any() or (~weak).sum() < FEWEST_YEARS:
        return np.ones(len(totals), bool)
    detail = f"{spans(totals['year'][weak])} from the habitat fit, as largely beyond the tows"
    account.record(source, "left out", detail)
    return ~weak


def _logs(density: pd.DataFrame, source: str) -> pd.DataFrame:
    """Leaving out the zeros would flatten the slopes of the places that empty."""
    zeros = (density == 0).sum(axis=None)
    if zeros:
        account.record(source, "filled", "densities of 0, as half of their knot's smallest", zeros)
    caught = density.where(density > 0)
    return np.log(caught.fillna(ZERO_SHARE * caught.min()))


def _slopes(
    slope: Floats, residuals: pd.DataFrame, x: Floats, errors: SlopeErrors, smoothed: pd.Series
) -> pd.DataFrame:
    scatter = errors.inflation * (residuals**2).sum() / (len(x) - 2)
    se = np.sqrt(scatter / (len(x) * x.var()) + smoothed)
    lower, upper = slope - errors.reach * se, slope + errors.reach * se
    kinds = [slope < 1 - ROUNDING, slope > 1 + ROUNDING]
    return pd.DataFrame(
        {
            "habitat": np.select(kinds, ["core", "marginal"], "neither"),
            "clear": (upper < 1 - ROUNDING) | (lower > 1 + ROUNDING),
            "slope": slope,
            "slope_se": se,
            "slope_lower": lower,
            "slope_upper": upper,
        }
    )


def _slopes_differ(logs: pd.DataFrame, x: Floats) -> dict[str, float]:
    """Test by F whether the knots' slopes differ, with degrees of freedom for correlated errors."""
    apart = logs.sub(logs.mean(axis=1), axis=0).to_numpy()
    slope, level = np.polyfit(x, apart, 1)
    if np.abs(slope).max() < ROUNDING:
        return {"slopes_differ_f": np.nan, "slopes_differ_p": np.nan}
    residuals = apart - level - np.outer(x, slope)
    errors = slope_errors(residuals, x, logs.index.to_numpy())
    expected = errors.inflation * (residuals**2).sum() / (len(x) - 2) / (len(x) * x.var())
    ratio = slope @ slope / max(expected, 1e-12)
    p = stats.f.sf(ratio, errors.knots, errors.pooled_degrees(errors.knots))
    return {"slopes_differ_f": ratio, "slopes_differ_p": p}


def _curves(
    y: pd.DataFrame,
    x: Floats,
    errors: SlopeErrors,
    smoothed: pd.Series,
    random_effects: bool,
    progress: Progress,
) -> tuple[pd.DataFrame, Estimates | None, pd.DataFrame | None]:
    """Fit the chapter's curves. Its errors take years to be independent, and the interval not."""
    # ln a is as low as -26, so the curve is fitted about the mean of ln x.
    log_x = np.log(x + SHIFT)
    centre, centred_log_x = log_x.mean(), log_x - log_x.mean()
    fits = separate = _knot_by_knot(y, centred_log_x, centre)
    estimates, summary = None, None
    if random_effects:
        fits, estimates, summary = _with_random_effects(
            y, separate, centred_log_x, centre, progress
        )
    # A knot's own errors reach its estimate in the share that is not shrunk away.
    own = (fits["se_b"] ** 2 / separate["se_b"] ** 2).clip(upper=1).fillna(1)
    neutral = np.exp(centre - fits["log_a"] - fits["b"] * centre)
    variance = fits["se_b"] ** 2 * (1 + own * (errors.inflation - 1))
    reach = errors.reach * np.sqrt(variance + neutral**2 * smoothed[y.columns])
    curves = fits.assign(
        b_lower=fits["b"] - reach, b_upper=fits["b"] + reach, proportional_b=neutral
    )
    with np.errstate(over="ignore"):
        curves["a"] = np.exp(fits["log_a"])
    return curves, estimates, summary


def _pooled_line(logs: pd.DataFrame, log_biomass: Floats) -> tuple[dict[str, float], pd.DataFrame]:
    """Regress log density on log biomass over all knots, and test what that leaves."""
    x, y = np.repeat(log_biomass, logs.shape[1]), logs.to_numpy().ravel()
    line = stats.linregress(x, y)
    residuals = logs.sub(line.intercept + line.slope * log_biomass, axis=0)
    left = residuals.to_numpy().ravel()
    skewness, kurtosis = stats.skew(left), stats.kurtosis(left, fisher=False)
    return {
        "n": len(y),
        "intercept": line.intercept,
        "intercept_se": line.intercept_stderr,
        "slope": line.slope,
        "slope_se": line.stderr,
        "r2": line.rvalue**2,
        "residual_skewness": skewness,
        "residual_bimodality": (skewness**2 + 1) / kurtosis,
        "residual_normality_p": stats.jarque_bera(left).pvalue,
    }, residuals


def _knot_by_knot(y: pd.DataFrame, centred_log_x: Floats, centre: float) -> pd.DataFrame:
    rows = {knot: _one_knot(values.to_numpy(), centred_log_x, centre) for knot, values in y.items()}
    return pd.DataFrame.from_dict(rows, orient="index")


def _one_knot(y: Floats, centred_log_x: Floats, centre: float) -> dict[str, float]:
    """Fit by least squares, with errors from the full Hessian and n - 2 in the variance."""
    design = np.column_stack([np.ones(len(y)), centred_log_x])
    best = least_squares(
        lambda p: np.exp(design @ p) - y,
        np.linalg.lstsq(design, np.log(y))[0],
        lambda p: np.exp(design @ p)[:, None] * design,
        method="lm",
        xtol=1e-15,
        ftol=1e-15,
    ).x
    fitted = np.exp(design @ best)
    variance = np.sum((y - fitted) ** 2) / (len(y) - 2)
    covariance = variance * np.linalg.pinv(
        design.T @ (design * (fitted * (2 * fitted - y))[:, None])
    )
    to_log_a = np.array([1, -centre])
    return {
        "log_a": best @ to_log_a,
        "b": best[1],
        "sigma": np.sqrt(variance),
        "se_log_a": np.sqrt(to_log_a @ covariance @ to_log_a),
        "se_b": np.sqrt(covariance[1, 1]),
    }


def _curve_nll(z: Sequence[Smooth], row: Rows) -> Smooth:
    [log_expected] = z
    return series.normal_nll(row["y"] - np.exp(log_expected), row["sigma"])


def _curve_rows(data: Rows, log_sigma: Smooth) -> Rows:
    return data | {"sigma": np.exp(log_sigma)}


def _with_random_effects(
    y: pd.DataFrame,
    separate: pd.DataFrame,
    centred_log_x: Floats,
    centre: float,
    progress: Progress,
) -> tuple[pd.DataFrame, Estimates, pd.DataFrame]:
    """Draw each knot's level and b from one bivariate normal distribution."""
    count = y.shape[1]
    start = np.column_stack([separate["log_a"] + centre * separate["b"], separate["b"]])
    scale = np.maximum(start.std(axis=0), 0.01)
    year, knot = np.nonzero(y.notna().to_numpy())
    design = np.column_stack([np.ones(len(year)), centred_log_x[year]]) * scale
    random = sum(
        sparse.diags_array(design[:, j]) @ selecting(2 * knot + j, 2 * count) for j in (0, 1)
    )
    parameters = {
        "mean": Parameter(start.mean(axis=0) / scale, labels=["mean level", "mean b"]),
        "spread": loadings.parameter("spread", ["level", "b"], 1.0),
        "log_sigma": Parameter(
            np.log(np.maximum(separate["sigma"].to_numpy(), 1e-4)),
            np.log(1e-4),
            labels=[f"log_sigma[{name}]" for name in y],
        ),
    }
    data = {"y": y.to_numpy()[year, knot]}
    slopes = {"mean": sparse.csr_array(design)}
    picks = {"log_sigma": knot}
    term = Term(
        _curve_nll, sparse.csr_array(random), 1, data, slopes, (*picks,), _curve_rows, picks
    )
    effects = np.arange(2 * count).reshape(count, 2)
    prior = Prior(effects, series.independent(count), loadings.unstructured(2, "spread"))
    stages = np.arange(2 * count) // (2 * KNOTS_TO_A_BLOCK)
    model = Model(parameters, [term], [prior], stages, len(year), separate="log_sigma")
    estimates = laplace.fit(model, progress=progress)
    posterior = Posterior(model, estimates)

    def rows(named: Mapping[str, Floats]) -> list[Row]:
        root = scale[:, None] * loadings.triangle(named["spread"])
        sd, correlation = loadings.correlations(root @ root.T)
        return [
            (["mean_level", "mean_b"], "estimated", named["mean"] * scale),
            (["sd_level", "sd_b", "correlation"], "estimated", np.append(sd, correlation)),
            ([f"sigma[{name}]" for name in y], "estimated", np.exp(named["log_sigma"])),
        ]

    own = (cells.random_effects(effects) + cells.parameter("mean", (2,))) * scale
    level, b = own.T
    derived = posterior.cells(cast(cells.Cells, np.concatenate([level - centre * b, b])))
    values = np.append(derived.values, posterior.standard_errors(derived)).reshape(4, count).T
    fits = pd.DataFrame(values, y.columns, ["log_a", "b", "se_log_a", "se_b"])
    fits["sigma"] = np.exp(posterior.parameters["log_sigma"])
    return fits, estimates, posterior.tabulate(rows)


def biomass_and_area(totals: pd.DataFrame) -> dict[str, float]:
    biomass, area = totals["biomass_kg"], totals["effective_area_km2"]
    if np.ptp(area) <= 1e-9 * area.max():
        return dict.fromkeys(["pearson", "pearson_p", "spearman"], np.nan)
    pearson = stats.pearsonr(biomass, area)
    return {
        "pearson": pearson.statistic,
        "pearson_p": pearson.pvalue,
        "spearman": stats.spearmanr(biomass, area).statistic,
    }
