"""How a stock would have fared had a covariate run otherwise (Robertson, 2023, section 5.2.6).

Parameters, F and all deviations stay as fitted. Only the covariate's effect is replaced.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.core import flags
from geofish.core.errors import InputError
from geofish.core.quantity import Series
from geofish.core.text import listed, spans
from geofish.figures import charts
from geofish.figures.charts import Lines
from geofish.figures.comparison import stacked
from geofish.figures.contents import Contents, Part, Picture, Section
from geofish.geo.regions import Regions
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.maps import StockMap
from geofish.population.stocks.models.dynamics import Sampler
from geofish.population.stocks.quantities import quantities_in
from geofish.population.stocks.report import stock_title
from geofish.population.stocks.tables import year_flags

HISTORIES = {"low": -1.0, "average": 0.0, "high": 1.0}
LEVELS = (10, 20, 50, 80, 90)
MOST_BEYOND = 0.2
"""With more of the draws past the fitted range, the inner band rests on them."""


def recovery_table(
    fit: StockFit, covariate: str | None, first: int, step_sd: float, sampler: Sampler
) -> tuple[pd.DataFrame, str]:
    """Give quantiles of SSB, or biomass, by history and year, and the covariate's name."""
    model = fit.model
    known = list(dict.fromkeys(driver.covariate.name for driver in model.drivers.covariates))
    if not known:
        raise InputError(
            "This fit has no covariate. Add [[covariates]] to its configuration, and fit it again."
        )
    if not covariate and len(known) == 1:
        covariate = known[0]
    if covariate not in known:
        raise InputError(f"--covariate must be {listed(known, last=' or ')}.")
    if not model.years[0] < first < model.years[-1] or not step_sd >= 0:
        raise InputError(
            f"--from-year must be from {model.years[1]} to {model.years[-2]}, and --step-sd at "
            "least 0."
        )
    later, parts = model.years >= first, []
    steps = sampler.noise(len(later), sampler.draws)
    steps[model.years <= first] = 0.0
    walks = step_sd * np.cumsum(steps, axis=0)
    fitted = fit.series()[model.size]
    for history, start in HISTORIES.items():
        shifts = {process: np.zeros(walks.shape) for process in ("recruitment", "mortality")}
        beyond = np.zeros(walks.shape, bool)
        for driver in model.drivers.covariates:
            if driver.covariate.name == covariate:
                actual = driver.values.reindex(model.years, fill_value=0.0).to_numpy()
                effect = fit.value(f"{driver.name}_slope") * (start + walks - actual[:, None])
                shifts[driver.covariate.process][later] += effect[later]
                beyond |= (start + walks < actual.min()) | (start + walks > actual.max())
        # The stock remembers, so a draw that has once left the fitted range stays beyond it.
        share = np.maximum.accumulate(beyond & later[:, None], axis=0).mean(axis=1)
        flagged = flags.where(share > MOST_BEYOND, flags.EXTRAPOLATED)
        sizes = np.exp(model.replayed(fit, shifts["recruitment"], shifts["mortality"]))
        quantiles = np.percentile(sizes, LEVELS, axis=1)
        columns = {f"q{level}": values for level, values in zip(LEVELS, quantiles, strict=True)}
        columns |= {"p_beyond_range": share, "flag": flags.worst(flagged, year_flags(model))}
        parts.append(
            pd.DataFrame({"history": history, "year": model.years, "fitted": fitted, **columns})
        )
    return pd.concat(parts, ignore_index=True), str(covariate)


def _warnings(table: pd.DataFrame, covariate: str) -> list[str]:
    beyond = table[table["p_beyond_range"] > MOST_BEYOND]
    if beyond.empty:
        return []
    where = "; ".join(f"{name} in {spans(y)}" for name, y in beyond.groupby("history")["year"])
    return [
        f"In over {MOST_BEYOND:.0%} of draws, {covariate} has left the range that was fitted "
        f"({where}), so its effect is extrapolated. Give a smaller --step-sd or a later "
        "--from-year."
    ]


def recovery_contents(
    fit: StockFit, table: pd.DataFrame, covariate: str, first: int, area: Regions | None
) -> Contents:
    model, place = fit.model, StockMap(area)
    size = quantities_in(model.stock.settings)[model.size]
    median = replace(size, name="q50", lower="q10", upper="q90", log_se="")
    groups = dict(iter(table[table["year"] >= first - 1].groupby("history", sort=False)))
    titles = {history: f"{size.label} if {covariate} had been {history}" for history in groups}
    place.add(median, {history: (titles[history], rows) for history, rows in groups.items()})
    fitted, fans = table.groupby("year", as_index=False).agg(q50=("fitted", "first")), {}
    for history, rows in groups.items():
        outer = rows[["year", "q10", "q50", "q90"]]
        inner = outer.assign(q10=rows["q20"], q90=rows["q80"])
        lines = {"The fit": fitted, "10-90%": outer, "20-80%": inner}
        fans[f"{str(history).capitalize()} {covariate}"] = stacked("line", lines)
    draw = charts.overlay(stacked("fan", fans), median, lines=Lines("line"), by="fan", shared=True)
    caption = "The fit, and the median of the simulations with their 20-80% and 10-90% ranges."
    parts: list[Part] = [
        "These are histories that did not happen. Parameters, F and all other deviations are held "
        "as fitted, so the ranges show only how the covariate wanders.",
        Picture("fans", caption, draw),
        *place.pictures,
    ]
    return Contents(
        title=f"{stock_title(fit)}: other histories of {covariate}",
        facts={"From": str(first)},
        warnings=[*fit.warnings, *_warnings(table, covariate)],
        tables={"recovery": table},
        sections=[Section("Recovery", parts)],
        frame=place.frame,
        layers=place.layers(),
        series=[
            Series("recovery", median, title=f"{size.label}, {h} {covariate}", where={"history": h})
            for h in map(str, groups)
        ],
        rests_on_unconverged=not fit.checks(),
    )
