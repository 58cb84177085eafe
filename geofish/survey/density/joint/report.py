"""The result folders of the joint model and of totals from a table of knots."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial

import pandas as pd

from geofish.core.measure import Measure, measure_for
from geofish.core.quantity import DEPARTURES, Quantity
from geofish.core.text import counted, listed, slugs, spans, species_title
from geofish.figures import charts
from geofish.figures.contents import Contents, FitSummary, Picture, Scale, Section
from geofish.figures.scene import KnotMap, Scene
from geofish.figures.totals import IndexViews, coverage_table
from geofish.geo.regions import WHOLE
from geofish.spatial.distribution import knot_series
from geofish.spatial.domain import area_facts
from geofish.spatial.knot_maps import knot_facts, knot_map, long_form
from geofish.spatial.knots import KnotDensities
from geofish.survey.density.joint.fitting import JointFit
from geofish.tables.units import subject_of

MOST_IN_FULL = 3
"""More species than this share their figures, though each still has its layers."""
_RELATIVE = Quantity("relative", "Density over the species' mean", log=True)


def _by_species(
    title: str,
    cells: KnotMap,
    tables: dict[str, pd.DataFrame],
    measure: Measure,
    names: Mapping[str, str],
) -> Contents:
    """Describe the tables index, distribution and knots, one species after another.

    `names` has what titles call each species.
    """
    named = {name: measure.named(tables[name]) for name in ("distribution", "knots")}
    tables, local = tables | named | {"index": measure.index(tables["index"])}, measure.local
    sections, layers, series = [], [], []
    for place, (species, slug) in enumerate(slugs(tables["index"]["species"].unique()).items()):
        index, distribution, knots = (
            tables[name][tables[name]["species"] == species]
            for name in ("index", "distribution", "knots")
        )
        totals = IndexViews(
            cells.scene,
            index,
            distribution,
            measure,
            species,
            names[species],
            f"_{slug}",
            {"species": species},
        )
        scale = Scale.of(local, knots[local.name], trim=0.005)
        wide, flags = (
            knots.pivot(index="year", columns="knot", values=c) for c in (local.name, "flag")
        )
        name, what = f"density_{slug}", totals.titled(local.label)
        draw = partial(cells.by_year, wide, scale, flags)
        pictures = [totals.index_picture(), Picture(name, f"{what} in each knot's cell.", draw)]
        pictures += [*totals.region_pictures()[:1], *totals.moving_pictures()]
        sections.append(Section(totals.titled(measure.total.label), pictures))
        layers += [
            *totals.track_layers(place == 0),
            cells.layer(name, what, knots, local.name, scale, place == 0),
            *totals.regions.layers(place == 0),
        ]
        series += totals.series()
    if len(sections) > MOST_IN_FULL:
        sections = _side_by_side(cells, tables, measure, names)
    return Contents(
        title=title,
        tables=tables,
        sections=sections,
        frame=cells.scene.frame,
        layers=[*layers, *cells.scene.outlines()],
        series=series,
        extra=measure.stated,
    )


def _side_by_side(
    cells: KnotMap, tables: Mapping[str, pd.DataFrame], measure: Measure, names: Mapping[str, str]
) -> list[Section]:
    """Give each species a panel of one chart, and of one map."""
    total, local, knots = measure.total, measure.local, tables["knots"]
    index = tables["index"][tables["index"]["region"] == WHOLE]
    index = index.assign(name=index["species"].map(names))
    means = knots.pivot_table(local.name, "species", "knot", sort=False)
    areas = knots.groupby("knot")["area_km2"].first()
    relative = means.div(means @ areas / areas.sum(), axis=0).rename(index=names)
    scale = Scale.of(replace(_RELATIVE, palette=local.palette), relative)
    bands = ", with 95% intervals" if total.lower in index else ""
    totals = Picture(
        "index",
        f"{total.label} of each species in the whole area{bands}. index.csv has each region.",
        charts.series(index, total, by="name"),
    )
    places = Picture(
        "density",
        "Where each species lives, on average over the years. The layers have each year.",
        partial(cells.by_year, relative, scale),
    )
    return [Section(total.label, [totals]), Section("Distribution", [places])]


def _correlation_pictures(table: pd.DataFrame, names: Mapping[str, str]) -> list[Picture]:
    named = table.replace({"species_1": names, "species_2": names}).round(2)
    correlation = Quantity("correlation", "Correlation", palette=DEPARTURES)
    axes = Quantity("species_2", ""), Quantity("species_1", "")
    return [
        Picture(
            f"correlation_{field}_{k}",
            f"The {field} fields of predictor {k}. correlations.csv has the standard errors.",
            charts.matrix(rows, correlation, *axes, reach=1),
        )
        for (field, k), rows in named.groupby(["field", "predictor"], sort=False)
    ]


def joint_contents(fit: JointFit, measure: Measure, names: Mapping[str, str]) -> Contents:
    model, domain = fit.model, fit.domain
    scene = Scene.of_cells(domain.lattice, domain.regions)
    cells = KnotMap(
        scene, range(1, len(model.mesh.knots) + 1), model.mesh.knots, domain.lattice.outline
    )
    tables = {
        "index": fit.biomass,
        "distribution": fit.distribution,
        "knots": fit.knots,
        "coverage": domain.coverage,
    }
    closing = []
    if len(model.species) > 1:
        tables["correlations"] = fit.correlations
        meaning = (
            "In a delta model, predictor 1 governs how often fish are met, and predictor 2 "
            "how much is caught."
        )
        shown: Sequence[pd.DataFrame | Picture] = [fit.correlations.round(3)]
        if len(model.species) > MOST_IN_FULL:
            shown = _correlation_pictures(fit.correlations, names)
        closing.append(Section("Correlations between species", [meaning, *shown]))
    if domain.regions is not None:
        closing.append(Section("Survey area", [coverage_table(domain.coverage)]))
    title = f"{measure.local.label} of {listed(list(names.values()), most=4)}"
    contents = _by_species(title, cells, tables, measure, names)
    return replace(
        contents,
        method="joint density model",
        facts={
            "Tows": f"{len(model.tows):,} in {spans(model.calendars[0].surveyed)}",
            "Model": f"{model.settings}, {counted(model.factors, 'factor')}, "
            f"{counted(len(model.mesh.knots), 'knot')}",
        }
        | area_facts(domain),
        warnings=fit.warnings,
        sections=[*contents.sections, *closing],
        layers=[*contents.layers, scene.survey_area(domain.lattice.outline)],
        fit=FitSummary.of(fit.estimates, fit.checks, fit.parameters),
        extra={
            "model": asdict(model.settings),
            "n_random_effects": len(model.stages),
            **measure.stated,
        },
    )


def knot_index_contents(knots: KnotDensities) -> Contents:
    totals = pd.concat(
        [knot_series(knots, species) for species in knots.densities], ignore_index=True
    )
    rows = [
        long_form(wide, "density_kg_km2", knots.flags[species]).assign(species=species)
        for species, wide in knots.densities.items()
    ]
    measure, area = measure_for(knots.effort, knots.counts), knots.areas.sum()
    index = totals[["region", "year", "biomass_kg", "species", "flag"]]
    tables = {
        "index": index.assign(area_km2=area, density_kg_km2=index["biomass_kg"] / area),
        "distribution": totals.drop(columns="biomass_kg"),
        "knots": pd.concat(rows, ignore_index=True).join(knots.table, on="knot"),
    }
    title = "Means from knots" if measure.per_hour else "Totals from knots"
    names = {each: species_title(subject_of(each)) or each for each in knots.densities}
    return replace(
        _by_species(title, knot_map(knots), tables, measure, names),
        facts=knot_facts(knots),
        warnings=knots.notes,
        rests_on_unconverged=not knots.converged,
    )
