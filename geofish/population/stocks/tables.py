"""A fitted stock's results by age, survey and landings, as tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geofish.core import flags
from geofish.core.arrays import Labels
from geofish.core.text import Z_95
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.models.estimates import Estimated
from geofish.population.stocks.models.parameters import natural
from geofish.population.stocks.models.protocol import StockModel
from geofish.population.stocks.reading.covariates import acting_flags, series_key

EFFECT_POINTS = 41


def year_flags(model: StockModel) -> Labels:
    """Flag the years with no survey, and those whose covariates were flagged or filled in."""
    flagged = flags.where(~np.isin(model.years, model.surveyed_years()), flags.NO_TOWS)
    flagged = flags.worst(flagged, model.stock.survey_flags(model.years))
    for driver in model.drivers.covariates:
        series = model.stock.tables[series_key(driver.covariate)]
        acting = np.isin(model.years, driver.values.index)
        given = acting_flags(driver.covariate, series, model.years)
        # A covariate with no tows behind it is a guess, but the stock's own surveys remain.
        given = np.where(given == flags.NO_TOWS, flags.EXTRAPOLATED, given)
        flagged = flags.worst(flagged, np.where(acting, given, flags.SUPPORTED))
    return flagged


def flagged_series(fit: StockFit) -> pd.DataFrame:
    return fit.series().assign(flag=year_flags(fit.model))


def yearly_series(fit: StockFit) -> pd.DataFrame:
    """Give the series with F over each whole year, where the model's own is of 1 January."""
    series = flagged_series(fit)
    annual = series.filter(like="annual_f")
    return series.assign(**annual.rename(columns=lambda own: own.replace("annual", "mean")))


def series_as(fit: StockFit, names: Mapping[str, str]) -> pd.DataFrame:
    """Give year, flag and some of those series with their intervals, each under a new name."""
    ends = ("", "_lower", "_upper")
    columns = {old + end: new + end for new, old in names.items() for end in ends}
    return yearly_series(fit).filter(["year", *columns, "flag"]).rename(columns=columns)


def natural_parameters(fitted: pd.DataFrame) -> pd.DataFrame:
    """Give each parameter as its name means it, and then on the scale on which it was fitted."""
    scale, value, error = fitted["transform"], fitted["natural"], fitted["se"].astype(float)
    slopes = {"log": value, "logit": value * (1 - value), "atanh": 1 - value**2}
    slope = np.select([scale == name for name in slopes], list(slopes.values()), 1.0)
    ends = np.add(fitted[["estimate"]].to_numpy(float), np.outer(error, [-Z_95, Z_95]))
    with np.errstate(over="ignore"):
        lower, upper = np.array([natural(*row) for row in zip(scale, ends, strict=True)]).T
    return fitted.drop(columns=["kind", "transform", "natural"]).assign(
        estimate=value,
        se=error * slope,
        lower=lower,
        upper=upper,
        fitted_scale=scale,
        fitted_estimate=fitted["estimate"],
        fitted_se=error,
    )


def stock_tables(fit: StockFit) -> dict[str, pd.DataFrame]:
    model, series = fit.model, flagged_series(fit)
    estimated = series.filter(regex=f"^year|^{model.catch_name}|^flag")
    estimated = estimated.rename(columns=lambda name: name.replace(model.catch_name, "landings"))
    reported = model.reported()
    if not model.has_bounds:
        exact = reported["reported"]
        reported = reported.assign(lower_bound=exact, upper_bound=exact)
    yearly = {}
    if "recruitment" in model.summary_names:
        deviations = fit.estimated(model.recruitment_deviations).columns("deviation", log=False)
        yearly["recruitment_deviations"] = pd.DataFrame({"year": model.years, **deviations})
    yearly |= model.yearly_tables(fit)
    for table in yearly.values():
        now = table["year"].to_numpy() - model.years[0]
        fishing = table.filter(regex="^(f|landings)(_lower|_upper|_log_se)?$").columns
        table.loc[model.closed[now], fishing] = 0.0
        table["flag"] = series["flag"].to_numpy()[now]
    return {
        "series": series,
        "landings": estimated.merge(reported, how="left", on="year"),
        **yearly,
        **model.fit_tables(fit),
        "deviations": deviations_table(fit),
    }


def deviations_table(fit: StockFit) -> pd.DataFrame:
    """Give each process's deviations by year, and what is `unexplained` by covariates and links."""
    model, parts = fit.model, []
    for process, total in model.deviations().items():
        found = fit.estimated(np.stack([total, total - model.drivers.effects.get(process, 0.0)]))
        columns = found[0].columns("deviation", log=False)
        columns |= found[1].columns("unexplained", log=False)
        table = pd.DataFrame({"process": process, "year": model.years, **columns})
        skips_first = process == "recruitment" and model.recruitment_walks
        parts.append(table.assign(flag=year_flags(model))[int(skips_first) :])
    return pd.concat(parts, ignore_index=True)


def effect_curves(parameters: pd.DataFrame) -> pd.DataFrame:
    """Give each covariate's and link's effect, relative to that at its mean."""
    slopes = parameters[parameters["kind"] == "slope"]
    points = np.linspace(-2, 2, EFFECT_POINTS)
    curves = Estimated(np.outer(slopes["estimate"], points), np.outer(slopes["se"], np.abs(points)))
    names = np.repeat(slopes["name"].str.removesuffix("_slope").to_numpy(), len(points))
    return pd.DataFrame(
        {
            "term": names,
            "standardised": np.tile(points, len(slopes)),
            **curves.columns("effect", log=False),
        }
    )
