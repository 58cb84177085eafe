"""The result folder of the cohort model."""

from dataclasses import replace
from functools import partial

import pandas as pd

from geofish.core.quantity import AGE, Quantity, Series
from geofish.core.text import counted, slugs, spans
from geofish.figures import charts
from geofish.figures.comparison import comparison_table
from geofish.figures.contents import Contents, FitSummary, Layer, Picture, Section
from geofish.figures.scene import Choropleth, Scene
from geofish.geo.regions import Regions
from geofish.population.cohorts import figures, outside, synchrony
from geofish.population.cohorts.estimates import CohortFit
from geofish.population.cohorts.figures import EFFECTS
from geofish.population.cohorts.model import Effect
from geofish.population.cohorts.reading import AgeIndices
from geofish.tables.places import merged

_INDICATORS = {
    "cohort": ("cohort_strength", "Cohort strength by birth year"),
    "mortality": ("juvenile_mortality", "Juvenile mortality deviation"),
}


def cohort_contents(
    fit: CohortFit,
    models: pd.DataFrame,
    notes: list[str],
    indices: AgeIndices,
    least: float,
    max_lag: int | None,
    others: pd.DataFrame | None,
    subject: str,
) -> Contents:
    frame, scene = fit.model.frame, Scene.of_regions(indices.regions) if indices.regions else None
    lagged = synchrony.autocorrelation(fit.effects, max_lag)
    sections, regional, clusters = [], [], []
    layers: list[Layer] = []
    for effect in fit.model.effects:
        name, quantity = effect.name, EFFECTS[effect.name]
        table, regions = _regional(fit, effect, indices.regions)
        regional.append(table)
        pictures, maps = [_series_picture(fit, name)], []
        if regions is not None:
            drawn = Scene.of_regions(regions)
            maps.append(Choropleth.of(drawn, name, quantity.label, table, quantity))
        if effect.correlated:
            clusters.append(synchrony.clusters(fit, effect, least))
            pictures += _synchrony_pictures(fit, name, clusters[-1])
            if scene and len(scene.regions or ()) > 1:
                title = f"Clusters of {quantity.label.lower()}"
                key = Quantity("cluster", f"Cluster (correlation at least {least:g})")
                maps.append(Choropleth.of(scene, f"{name}_clusters", title, clusters[-1], key))
        for each in maps:
            pictures += each.pictures()
            layers += each.layers(not layers)
        caption = "Autocorrelation of the estimates, with the 95% limits for white noise."
        draw = partial(figures.autocorrelation, lagged[lagged["effect"] == name], len(effect.years))
        pictures.append(Picture(f"{name}_autocorrelation", caption, draw))
        sections.append(Section(quantity.label, pictures))
    tables = {
        "effects": fit.effects,
        "models": models,
        "residuals": fit.residuals,
        "autocorrelation": lagged,
        "regions": pd.concat(regional, ignore_index=True),
        "residual_sd": fit.residual_sd(),
    }
    if clusters:
        tables |= {"clusters": pd.concat(clusters), "correlations": fit.correlations}
    if others is not None:
        tables["outside"] = outside.beside(regional[0], others)
        tables["agreement"] = outside.agreement(tables["outside"])
        sections.append(_outside_section(tables["outside"], tables["agreement"]))
    chosen = f"The rest of this report is of {fit.name}."
    return Contents(
        analysis="cohort",
        title=f"Cohort model {fit.name}",
        facts={
            "Indices": f"{len(frame):,} from {counted(len(fit.model.surveys), 'survey')} in "
            f"{spans(set(frame['year']))}, ages {spans(set(frame['age']))}"
        },
        warnings=[*fit.warnings(), *notes, *indices.warnings],
        tables=tables,
        sections=[
            *sections,
            Section("Models", [comparison_table(models), chosen]),
            _residual_section(fit, tables["residual_sd"]),
        ],
        frame=scene.frame if scene else None,
        layers=[*layers, *(scene.outlines() if scene else [])],
        series=[_series(effect.name, subject) for effect in fit.model.effects],
        fit=FitSummary.of(fit.estimates, fit.checks(), fit.parameters),
        method="cohort model of indices at age",
        extra={"model": fit.name},
    )


def _series(effect: str, subject: str) -> Series:
    indicator, title = _INDICATORS[effect]
    return Series(
        "regions",
        EFFECTS[effect],
        title=f"{title}, {subject.replace('_', ' ')}",
        where={"effect": effect},
        indicator=indicator,
        subject=subject,
    )


def _regional(
    fit: CohortFit, effect: Effect, regions: Regions | None
) -> tuple[pd.DataFrame, Regions | None]:
    """A series that all divisions share is one estimate, and is drawn on their union."""
    table = fit.regional[effect.name]
    if len(effect.groups) == 1 and regions is not None and len(regions) > 1:
        regions = merged(regions)
        table = table.drop_duplicates("year").assign(region=regions.names[0])
    return table, regions


def _series_picture(fit: CohortFit, name: str) -> Picture:
    quantity, rows = EFFECTS[name], fit.effects[fit.effects["effect"] == name]
    dated = " by year of birth" if name == "cohort" else ""
    caption = f"{quantity.label}{dated}, with 95% intervals."
    draw = charts.series(rows, replace(quantity, label="Log scale", unit=""), by="group")
    return Picture(f"{name}_series", caption, draw)


def _synchrony_pictures(fit: CohortFit, name: str, clusters: pd.DataFrame) -> list[Picture]:
    label, matrix = EFFECTS[name].label, synchrony.correlation(fit.covariances[name])
    pictures = [
        Picture(
            f"{name}_correlation",
            f"Correlations of {label.lower()}. One, two and three stars mark P under 0.05, 0.01 "
            "and 0.001.",
            partial(figures.correlations, matrix, fit.correlations.query("effect == @name")),
        ),
        Picture(
            f"{name}_dendrogram",
            "The same correlations, joined by average linkage.",
            figures.dendrogram(matrix),
        ),
    ]
    if len(clusters) > 1:
        draw = partial(figures.by_cluster, fit.regional[name].merge(clusters), EFFECTS[name])
        pictures.append(Picture(f"{name}_by_cluster", f"{label} in each cluster's regions.", draw))
    return pictures


def _outside_section(both: pd.DataFrame, agreement: pd.DataFrame) -> Section:
    pictures = [
        Picture(
            f"outside_{slug}",
            f'Cohort strength by year of birth (blue), and the logarithm of "{series}" (orange), '
            "shifted to the same mean. They are not independent if they rest on the same surveys.",
            partial(figures.with_outside, both[both["series"] == series]),
        )
        for series, slug in slugs(both["series"].unique()).items()
    ]
    headings = ["Series", "Region", "Cohorts", "Correlation", "Of yearly changes", "Flag"]
    return Section("Outside series", [*pictures, agreement.round(2).set_axis(headings, axis=1)])


def _residual_section(fit: CohortFit, by_age: pd.DataFrame) -> Section:
    residual = Quantity("standardised", "Standardised residual")
    spread = Quantity("sd_standardised", "SD of residuals")
    pictures = [
        Picture(
            "fitted",
            "Observed indices (points) and those that the model predicts (lines).",
            partial(figures.observed_and_fitted, fit.residuals),
        ),
        Picture(
            "residuals",
            "Standardised residuals. Red is above the fit, and area shows size.",
            charts.year_by_age(fit.residuals, residual, by="survey"),
        ),
        Picture(
            "residual_sd",
            "The spread of the standardised residuals at each age. The model takes a survey's ages "
            "to be equally precise, so a high point marks an age that gets too much weight.",
            charts.series(by_age, spread, by="survey", across=AGE, shared=True),
        ),
    ]
    if fit.model.form.year_effects:
        pictures.insert(1, _series_picture(fit, "year"))
    return Section("Residuals", pictures)
