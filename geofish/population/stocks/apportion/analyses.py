"""A stock's biomass by division, and its result folder."""

from dataclasses import replace
from typing import Annotated, Literal

import pandas as pd

from geofish.core.errors import InputError
from geofish.core.option import Option
from geofish.core.progress import Progress, silent
from geofish.core.quantity import AMOUNTS, Quantity, Series
from geofish.core.text import listed, spans
from geofish.figures import charts
from geofish.figures.contents import Contents, Picture, Section
from geofish.figures.scene import Choropleth, Scene
from geofish.geo.regions import Regions
from geofish.population.stocks.apportion.shares import apportioned, survey_shares, unbacked_years
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.forecast.options import sampler
from geofish.population.stocks.inputs import StockData
from geofish.population.stocks.options import Draws, FittedStock
from geofish.population.stocks.quantities import quantities_in
from geofish.population.stocks.report import about_fit, stock_title
from geofish.population.stocks.tables import flagged_series
from geofish.results.declaration import analysis
from geofish.results.options import Folder, Seed
from geofish.results.result import Result, as_input_result

_SHARE = Quantity("share", "Share", palette=AMOUNTS).with_interval()
_CAUTION = (
    "This is an apportionment: the whole stock's estimate shared out as the survey's "
    "biomass is. It is not an assessment of any division."
)


class Apportionment(Result):
    """A stock's biomass shared among divisions, which `apportion` returns."""

    apportionment: pd.DataFrame
    """region, year, share and apportioned, each with its 95% interval."""


@analysis("Apportion biomass to divisions", "Stock assessment")
def apportion(
    fit: FittedStock = None,
    *,
    survey: Annotated[
        Result | Folder, Option("Survey result", "result", likely=("density", "stratified"))
    ],
    series: Annotated[str | None, Option("Survey series", advanced=True)] = None,
    quantity: Annotated[
        Literal["biomass", "ssb"],
        Option(words={"biomass": "Total biomass", "ssb": "Spawning biomass"}),
    ] = "biomass",
    average: Annotated[int, Option("Years averaged")] = 1,
    draws: Draws = 2000,
    seed: Seed = 1,
    progress: Progress = silent,
    data: StockData,
) -> Apportionment:
    """Share the stock's biomass among divisions as a density or stratified result shares it.

    It is not an assessment of any division.

    The survey is taken to catch equally well everywhere, and must cover the whole stock area.

    Parameters
    ----------
    survey
        The result folder of density or stratified.

        It may also be the result itself.
    series
        Which season or gear gives the shares, if the result has several.
    quantity
        Total or spawning biomass.
    average
        Average the shares over this many years, ending with each.

    Returns
    -------
    Apportionment
        Each division's share and biomass by year, with 95% intervals.

    Examples
    --------
    >>> folder = "sample_data/simulated_age_stock"
    >>> fit = geofish.assess(folder, config={"years": [2002, 2021]})
    >>> survey = geofish.stratified(
    ...     "sample_data/simulated_tows.csv",
    ...     catch="plaice_kg",
    ...     strata="sample_data/simulated_strata.csv",
    ... )
    >>> geofish.apportion(fit, survey=survey).apportionment["region"].unique().tolist()
    ['3L', '3N', '3O']
    """
    earlier = as_input_result(survey)
    if earlier is None:
        raise InputError("--survey must be a result of density, predict or stratified.")
    earlier.require("density", "predict", "demo", "stratified")
    rng = sampler(draws, seed).rng
    fitted, _ = data.open(fit, progress)
    sizes = flagged_series(fitted)
    if quantity not in ("biomass", "ssb") or quantity not in sizes:
        raise InputError("--quantity is biomass, or for an age-structured fit ssb.")
    index, regions = survey_shares(earlier, series, fitted.model.stock.settings.divisions)
    table = apportioned(sizes, quantity, index, average, draws, rng)
    notes = unbacked_years(index[index["year"].isin(sizes["year"])])
    return Apportionment(_contents(fitted, table, quantity, regions, notes).resting_on(earlier))


def _contents(
    fit: StockFit, table: pd.DataFrame, column: str, regions: Regions, notes: list[str]
) -> Contents:
    scene, whole = Scene.of_regions(regions), quantities_in(fit.model.stock.settings)[column]
    label = f"Apportioned {whole.label.lower()}"
    part = replace(whole, name="apportioned", label=label, log_se="").with_interval()
    drawn = Choropleth.of(scene, "regions", label, table, part)
    shares = Choropleth.of(scene, "shares", "Share of the survey's biomass", table, _SHARE)
    draw = charts.series(table, replace(part, label="Apportioned"), by="region")
    picture = Picture("apportioned", f"{label}, with 95% intervals.", draw)
    title = f"{whole.label.lower()} apportioned by survey share"
    named = f"{stock_title(fit)}: {title}"
    contents = Contents(
        title=title,
        facts={"Years": spans(set(table["year"])), "Shared among": listed(regions.names)},
        warnings=notes,
        tables={"apportionment": table},
        sections=[Section("Apportionment", [_CAUTION, picture, *drawn.pictures()])],
        frame=scene.frame,
        layers=[*scene.outlines(), *drawn.layers(), *shares.layers(visible=False)],
        series=[
            Series(
                "apportionment",
                part,
                title=named,
                indicator=part.name,
                subject=named,
                theme="stock",
            ),
            Series("apportionment", _SHARE),
        ],
    )
    return about_fit(fit, contents)
