"""Density-dependent habitat selection, after chapter 2 of Robertson (2023).

Each knot has a slope of ln(density) on ln(biomass), which has no unit. Density in core habitat
(under 1) changes less than in proportion to the stock, and in marginal habitat (over 1) more.
The chapter's own curve is fitted beside it (curves.py).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from geofish.core import account, flags
from geofish.core.arrays import Flags, Floats
from geofish.core.errors import InputError
from geofish.core.progress import Progress
from geofish.core.text import counted, listed, spans
from geofish.spatial.distribution import knot_series
from geofish.spatial.knots import KnotDensities
from geofish.survey.habitat.curves import SHIFT, Curves, fit_curves
from geofish.survey.habitat.lines import Lines, fit_lines

FEWEST_YEARS, FEWEST_KNOTS = 5, 3
ZERO_SHARE = 0.5
"""A density of 0 is taken as this share of the smallest that its knot has in other years."""
ROUNDING = 1e-4
"""Slopes this near 1 are those of one map that is only scaled from year to year."""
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
    curves: Curves | None

    @property
    def log_biomass(self) -> Floats:
        return np.log(self.fitted_series["biomass_kg"].to_numpy() / 1000)

    @property
    def fitted_series(self) -> pd.DataFrame:
        return self.series[self.series["year"].isin(self.logs.index)]


def fit_habitat(
    knots: KnotDensities, species: str, random_effects: bool, progress: Progress
) -> HabitatFit:
    totals, used = _stock_size(knots, species)
    density = knots.densities[species].loc[totals["year"].to_numpy()]
    thin, notes = _too_seldom(density[used], species, knots.source)
    every_x = np.log(totals["biomass_kg"].to_numpy() / 1000)
    every_log = _logs(density.loc[:, ~thin], knots.source)
    logs, x = every_log[used], every_x[used]

    lines = fit_lines(logs, x)
    # A model smooths away part of each place's change, and its own errors say how much.
    given = knots.errors[species].loc[logs.index, logs.columns]
    smoothed = lines.errors.carried * (given**2).mean() / (len(x) * x.var())
    table, curves = _slopes(lines, smoothed), None
    residuals = every_log - lines.level - np.outer(every_x, lines.slope)

    # The chapter's curve cannot reach a density or a biomass under exp(-10).
    reached = logs.columns[(logs.min() > -SHIFT) & (every_x.min() > -SHIFT)]
    if len(reached) >= (FEWEST_KNOTS if random_effects else 1):
        curves = fit_curves(logs[reached], lines, smoothed, random_effects, progress)
        residuals[reached] = every_log[reached] - curves.log_density(every_x)
        table = table.join(curves.table)
    table = table.reindex(index=density.columns, columns=_COLUMNS)
    lost = int(table["b"].isna().sum() - thin.sum())
    if lost:
        detail = f"{species}: a and b at knots that the curve cannot reach, with 10 added to logs"
        account.record(knots.source, "left out", detail, lost)

    table["flag"] = flags.worst(
        flags.of_sums(knots.flags[species].loc[logs.index].T, np.ones(len(logs))),
        flags.worst_of(totals["flag"][used & _unsurveyed(totals)]),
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
        curves,
    )


def _stock_size(knots: KnotDensities, species: str) -> tuple[pd.DataFrame, Flags]:
    """Give the totals of the years with fish, and mark those to fit."""
    if knots.effort == "hour":
        raise InputError(
            f"{knots.source} is of catch per hour, and the habitat model needs densities per km². "
            "Fit it again with a swept area."
        )
    totals = knot_series(knots, species)
    present = totals["biomass_kg"] > 0
    if not present.all():
        detail = f"{spans(totals['year'][~present])}, in which {species} had no biomass"
        account.record(knots.source, "left out", detail)
    totals = totals[present]
    used = _surveyed(totals, knots.source)
    if len(totals) < FEWEST_YEARS or np.ptp(np.log(totals["biomass_kg"][used])) < 1e-9:
        raise InputError(
            f"{knots.source}: {species} has biomass in {counted(len(totals), 'year')}. The habitat "
            f"model needs at least {FEWEST_YEARS}, with biomass that varies."
        )
    return totals, used


def _too_seldom(density: pd.DataFrame, species: str, source: str) -> tuple[pd.Series, list[str]]:
    """Mark the knots that had fish in too few years for a slope, and warn of them."""
    thin = (density > 0).sum() < FEWEST_YEARS
    if (~thin).sum() < FEWEST_KNOTS:
        raise InputError(f"{source}: {species} has fish in {FEWEST_YEARS} years at under 3 knots.")
    note = (
        f"{species}: no slope at knot {listed(list(density.columns[thin]))}, which has fish in "
        f"under {FEWEST_YEARS} years."
    )
    return thin, [note] if thin.any() else []


def _unsurveyed(totals: pd.DataFrame) -> Flags:
    return totals["flag"].isin([flags.FEW_TOWS, flags.EXTRAPOLATED, flags.NO_TOWS]).to_numpy()


def _surveyed(totals: pd.DataFrame, source: str) -> Flags:
    """Mark the years to fit. Maps beyond the data stay only if too few years would be left."""
    weak = _unsurveyed(totals)
    if not weak.any() or (~weak).sum() < FEWEST_YEARS:
        return np.ones(len(totals), bool)
    detail = f"{spans(totals['year'][weak])} from the habitat fit, as thinly surveyed"
    account.record(source, "left out", detail)
    return ~weak


def _logs(density: pd.DataFrame, source: str) -> pd.DataFrame:
    """Leaving out the zeros would flatten the slopes of the places that empty."""
    zeros = (density == 0).sum(axis=None)
    if zeros:
        account.record(source, "filled", "densities of 0, as half of their knot's smallest", zeros)
    caught = density.where(density > 0)
    return np.log(caught.fillna(ZERO_SHARE * caught.min()))


def _slopes(lines: Lines, smoothed: pd.Series) -> pd.DataFrame:
    slope, se = lines.slope, np.sqrt(lines.variance + smoothed)
    lower, upper = slope - lines.errors.reach * se, slope + lines.errors.reach * se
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
    apart = fit_lines(logs.sub(logs.mean(axis=1), axis=0), x)
    if np.abs(apart.slope).max() < ROUNDING:
        return {"slopes_differ_f": np.nan, "slopes_differ_p": np.nan}
    ratio, errors = apart.slope @ apart.slope / max(apart.variance.sum(), 1e-12), apart.errors
    p = stats.f.sf(ratio, errors.knots, errors.pooled_degrees(errors.knots))
    return {"slopes_differ_f": ratio, "slopes_differ_p": p}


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
