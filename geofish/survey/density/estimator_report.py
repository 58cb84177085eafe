"""How the estimate was made, and the stratified one beside it."""

import pandas as pd

from geofish.core.quantity import Quantity
from geofish.figures import charts
from geofish.figures.contents import Picture, Section
from geofish.geo.regions import WHOLE
from geofish.spatial.domain import Domain
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.level import PULL, strata_of, towed_densities
from geofish.survey.stratified.design import Design
from geofish.survey.stratified.model import estimate

_COLUMNS = ["region", "year", "biomass_kg", "se_kg", "lower_kg", "upper_kg", "density_kg_km2"]


def stratified_index(fitted: Fitted, domain: Domain) -> pd.DataFrame:
    """A stratum's mean serves each region's part of it. With no strata, the table is empty."""
    model, area, shares = fitted.model, fitted.area, domain.grid.strata
    if shares is None or model.family.response != "catch":
        return pd.DataFrame()
    # Strata say nothing of bands that cut across them, such as those of temperature.
    names = domain.names if domain.column is None else [WHOLE]
    parts = pd.DataFrame(shares @ domain.weights[: len(names)].T, columns=names)
    parts = parts.loc[:, parts.sum() > 0]
    if parts.empty:
        return pd.DataFrame()
    strata = strata_of(model, area)
    tows = domain.tows.drop(columns=["amount", "effort"]).assign(
        catch_kg=towed_densities(model, fitted.posterior),
        swept_km2=1.0,
        stratum=strata,
        stratum_km2=area.areas.to_numpy()[strata],
        area_factor=1.0,
    )
    index = estimate(Design(tows[strata >= 0], None, parts, False, [])).index
    return fitted.measure.index(index[[*_COLUMNS, "area_km2", "flag"]])


def estimator_sections(
    fitted: Fitted, index: pd.DataFrame, stratified: pd.DataFrame
) -> list[Section]:
    if fitted.model.family.response != "catch":
        return []
    parts: list[str | Picture] = [_level_words(fitted)]
    if len(stratified) and stratified[fitted.measure.total.name].notna().any():
        parts.append(_comparison(index, stratified, fitted.measure.total))
    return [Section("How the estimate was made", parts)]


def _level_words(fitted: Fitted) -> str:
    model, level = f"The model is {fitted.model.settings}.", fitted.level
    if level is None:
        return f"{model} Its map is left at its own level, and not scaled to the catches."
    target = "the stratified estimates do"
    if fitted.area.areas.empty:
        target = "the tows found, each weighted by the ground nearest to it"
    shared_out = ""
    if (level.local != 1).any():
        shared_out = (
            " Each year's total was then shared out anew, so that over all years each part of the "
            "area holds about what its own tows found."
        )
    return (
        f"{model} Its map was scaled so that the years add up to what {target}, and each year was "
        f"moved {PULL:.0%} of the way to its own catches. That multiplied it by "
        f"{level.factors.min():.2f} to {level.factors.max():.2f}.{shared_out} "
        "The intervals include the error of that level. To weight years against each other, use "
        "se_log_trend in index.csv."
    )


def _comparison(index: pd.DataFrame, stratified: pd.DataFrame, total: Quantity) -> Picture:
    rows = stratified[stratified["region"] == WHOLE]
    own = index[index["region"] == WHOLE]
    caption = (
        "The model with its 95% interval, and the stratified mean of the same tows over "
        f"{rows['area_km2'].max():,.0f} km² of strata, whose intervals are in stratified.csv. The "
        "model borrows from nearby tows and other years, so one large catch moves it less."
    )
    # Beside the stratified band of a patchy species, nothing else could be seen.
    rows = rows[["year", total.name, "flag"]].assign(method="Stratified")
    table = pd.concat([own.assign(method="Density model"), rows], ignore_index=True)
    lines = charts.Lines("method", points=["Stratified"])
    return Picture("stratified", caption, charts.overlay(table, total, lines=lines))
