"""The result folder of the prey model."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import pandas as pd

from geofish.core.quantity import ERRORS, PREY, Quantity, Series
from geofish.core.text import counted, listed, slugs, spans
from geofish.figures.cells import CellMaps
from geofish.figures.comparison import comparison_table
from geofish.figures.contents import Contents, FitSummary, Part, Picture, Raster, Scale, Section
from geofish.figures.scene import Choropleth, Scene
from geofish.figures.totals import coverage_table
from geofish.laplace import comparison
from geofish.population.prey import figures
from geofish.population.prey.figures import INDEX, NAMES
from geofish.population.prey.fitting import PreyFit
from geofish.population.prey.model import NO_TOW, Response
from geofish.population.prey.reading import PreyCounts
from geofish.population.prey.sensitivity import AS_FITTED, Sensitivity, aic_differences
from geofish.population.prey.spatial.prediction import Prediction
from geofish.population.prey.spatial.setup import Space
from geofish.spatial.domain import area_facts

_LOCAL = Quantity("prey_index", "Prey index", palette=PREY, log_se="se_log", log=True)
_ERROR = Quantity("se_log", "Standard error of log index", palette=ERRORS)
_FIELDS = {
    "ar1": "A lasting pattern, and yearly departures that are autoregressive",
    "iid": "A lasting pattern, and yearly departures that are independent",
    "off": "A lasting pattern",
}
_AIC_HEADINGS = {
    "subset": "Samples",
    "linear_aic": "Linear AIC",
    "nonlinear_aic": "NLFPM AIC",
    "delta_aic": "ΔAIC",
    "nonlinear_nll": "NLFPM nll",
}


def prey_contents(
    counts: PreyCounts,
    fits: Mapping[Response, PreyFit],
    notes: list[str],
    space: Space | None,
    sensitivity: Sensitivity | None,
) -> Contents:
    """The first of the `fits` is that of the response which was chosen."""
    fit, frame = next(iter(fits.values())), counts.frame
    scene = Scene.of_regions(counts.regions) if counts.regions else None
    if space:
        scene = Scene.of_cells(space.domain.lattice, space.domain.regions)
    scores = {str(name): comparison.scores(each.estimates) for name, each in fits.items()}
    models = comparison.compare(scores, {name: name == "none" for name in scores})
    others = pd.concat(
        each.index.assign(response=name, converged=each.estimates.converged)
        for name, each in fits.items()
    )
    drawn = {NAMES[fit.response]: fit}
    if "none" in fits and fits["none"].estimates.converged:
        drawn[NAMES["none"]] = fits["none"]
    caption = "The prey index with 95% intervals. It has no unit."
    pictures, layers = [Picture("index", caption, partial(figures.indices, drawn))], []
    if scene:
        choropleth = Choropleth.of(scene, "regions", INDEX.label, fit.index, INDEX)
        pictures += choropleth.pictures()
        layers = [*scene.outlines(), *choropleth.layers(visible=space is None)]
    compared: list[str | pd.DataFrame] = [comparison_table(models)]
    if len(fits) > 1:
        compared.append(
            "The trawl-only model has fewer data, so its AIC cannot be compared with the others'."
        )
    totals = frame.groupby("source")["n_samples"].sum()
    tables = {"index": fit.index, "models": models, "index_by_response": others, "counts": frame}
    differences = aic_differences(sensitivity.fits if sensitivity else {AS_FITTED: fits})
    more = {"curves": fit.curves, "aic_differences": differences, "by_length": counts.by_length}
    contents = Contents(
        title=f"Prey index ({NAMES[fit.response]})",
        facts={
            "Samples": listed([f"{total:,.0f} {source}" for source, total in totals.items()]),
            "Years": spans(set(frame["year"])),
        },
        warnings=[*fit.checks().warnings(), *counts.warnings, *notes],
        tables=tables | {name: t for name, t in more.items() if t is not None and len(t)},
        sections=[
            Section("Index", pictures),
            Section("Fit to the samples", _fit_pictures(counts, fit)),
            Section("Models", compared),
        ],
        frame=scene.frame if scene else None,
        layers=layers,
        series=[Series("index", INDEX, indicator="prey_index", subject="prey")],
        method="prey presence in tows and stomachs",
        fit=FitSummary.of(fit.estimates, fit.checks(), fit.parameters),
    )
    if scene and space and fit.prediction:
        contents = _with_maps(contents, scene, space, fit.prediction)
    return _with_sensitivity(contents, sensitivity) if sensitivity else contents


def _fit_pictures(counts: PreyCounts, fit: PreyFit) -> list[Picture]:
    grouped = "in each year" if fit.prediction is None else "in groups of like places"
    caption = (
        f"The share of samples with prey {grouped}, against the fitted chance of prey in a tow. "
        "Lines are the model."
    )
    if len(fit.curves):
        caption += " Bands are 95% intervals, and a curve is dashed beyond its samples."
    if (fit.samples["tow"] != NO_TOW).any():
        caption += " Lines are for a tow effect of 0, so the shares, which average over tows, may "
        caption += "lie a little nearer to a half."
    pictures = [Picture("response", caption, partial(figures.response, fit))]
    if counts.by_length is not None:
        caption = "The share of stomachs with prey by predator length, before the cut-off."
        pictures.append(Picture("by_length", caption, partial(figures.by_length, counts.by_length)))
    return pictures


def _with_maps(contents: Contents, scene: Scene, space: Space, prediction: Prediction) -> Contents:
    domain, mesh, cells = space.domain, space.fields.mesh, prediction.cells
    scale = Scale.of(_LOCAL, cells["prey_index"], trim=0.002)
    error_scale = Scale.of(_ERROR, cells["se_log"], trim=0.01)
    years, reach = cells["year"].to_numpy().tolist(), domain.reach
    tows = {year: reach.points[reach.years == year] for year in years}
    views = CellMaps(
        scene, cells["prey_index"], cells["se_log"], scale, error_scale, tows, cells["flag"]
    )
    raster = domain.lattice.dataset(cells)
    covered = [coverage_table(domain.coverage)] if domain.regions else []
    maps = Section("Prey maps", [*views.pictures("prey_index", years[-1]), *covered])
    facts = {
        "Fields": _FIELDS[space.fields.spatiotemporal],
        "Mesh": f"{counted(len(mesh.knots), 'knot')}, {len(mesh.vertices):,} vertices",
    }
    return replace(
        contents,
        facts={**contents.facts, **facts, **area_facts(domain)},
        sections=[contents.sections[0], maps, *contents.sections[1:]],
        layers=[*views.layers(), scene.survey_area(domain.lattice.outline), *contents.layers],
        rasters=[
            Raster("prey_index", raster["prey_index"], scale),
            Raster("prey_index_se_log", raster["se_log"], error_scale, visible=False),
        ],
        datasets={"prey_index": raster},
    )


def _with_sensitivity(contents: Contents, checks: Sensitivity) -> Contents:
    fits = {name: own["nonlinear"] for name, own in checks.fits.items()}
    main, tables = fits[AS_FITTED], checks.tables()
    others: dict[str, PreyFit] = {}
    for name, fit in fits.items():
        if not any(fit is drawn for drawn in (main, *others.values())):
            others[name] = fit
    parts: list[Part] = [
        "AIC compares the two responses within a row. A positive ΔAIC favours the NLFPM. A subset "
        "with the same samples as an earlier one is not drawn."
    ]
    if "aic_differences" in contents.tables:
        scores = contents.tables["aic_differences"]
        shown = scores[list(_AIC_HEADINGS)].rename(columns=_AIC_HEADINGS).round(1)
        shown[""] = scores["converged"].map({True: "", False: "NOT CONVERGED"})
        parts.append(shown)
    caption = "Each predator's response in each subset, with 95% intervals if those are few."
    draw = partial(figures.curves, {AS_FITTED: main} | others)
    parts.append(Picture("sensitivity_curves", caption, draw))
    for name, slug in slugs(others).items():
        caption = f'The index from the subset "{name}" in blue, and as fitted in orange.'
        draw = partial(figures.indices, {"Subset": others[name], "As fitted": main})
        parts.append(Picture(f"sensitivity_{slug}", caption, draw))
    if checks.habitat is not None:
        tables["habitat"], size = checks.habitat, checks.cell_degrees
        caption = f"The share of tows that caught prey in each {size:g}° cell, over all years."
        parts.append(Picture("habitat", caption, partial(figures.habitat, checks.habitat, size)))
    return replace(
        contents,
        warnings=[*contents.warnings, *checks.warnings],
        tables={**contents.tables, **tables},
        sections=[*contents.sections, Section("Sensitivity", parts)],
    )
