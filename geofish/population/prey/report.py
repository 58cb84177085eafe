"""The result folders of the prey model and of its simulation study."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import pandas as pd

from geofish.core.quantity import Series
from geofish.core.text import listed, slugs, spans
from geofish.figures.comparison import comparison_table
from geofish.figures.contents import Contents, FitSummary, Part, Picture, Section
from geofish.figures.scene import Choropleth, Scene
from geofish.laplace import comparison
from geofish.population.prey import figures
from geofish.population.prey.figures import INDEX, NAMES
from geofish.population.prey.fitting import PreyFit
from geofish.population.prey.model import Response
from geofish.population.prey.reading import PreyCounts
from geofish.population.prey.sensitivity import AS_FITTED, Sensitivity, aic_differences
from geofish.population.prey.simulate import CURVES, Sampling
from geofish.population.prey.spatial.report import scene_of, with_maps
from geofish.population.prey.spatial.setup import Space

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
    response: Response,
    notes: list[str],
    space: Space | None,
    sensitivity: Sensitivity | None,
) -> Contents:
    fit, frame = fits[response], counts.frame
    scene = scene_of(space) if space else counts.regions and Scene.of_regions(counts.regions)
    scores = {str(name): comparison.scores(each.estimates) for name, each in fits.items()}
    models = comparison.compare(scores, {name: name == "none" for name in scores})
    others = pd.concat(
        each.index.assign(response=name, converged=each.estimates.converged)
        for name, each in fits.items()
    )
    drawn = {NAMES[response]: fit}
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
        analysis="prey",
        title=f"Prey index ({NAMES[response]})",
        facts={
            "Samples": listed([f"{total:,.0f} {source}" for source, total in totals.items()]),
            "Years": spans(set(frame["year"])),
        },
        warnings=[*fit.checks().warnings(), *counts.warnings, *notes],
        tables=tables | {name: t for name, t in more.items() if t is not None and len(t)},
        sections=[
            Section("Index", pictures),
            Section("Fit to the samples", _fit_pictures(counts, fit, response)),
            Section("Models", compared),
        ],
        frame=scene.frame if scene else None,
        layers=layers,
        series=[Series("index", INDEX, indicator="prey_index", subject="prey")],
        method="prey presence in tows and stomachs",
        fit=FitSummary.of(fit.estimates, fit.checks(), fit.parameters),
    )
    if scene and space and fit.prediction:
        contents = with_maps(contents, scene, space, fit.prediction)
    return _with_sensitivity(contents, sensitivity) if sensitivity else contents


def _fit_pictures(counts: PreyCounts, fit: PreyFit, response: Response) -> list[Picture]:
    grouped = "in each year" if fit.prediction is None else "in groups of like places"
    caption = (
        f"The share of samples with prey {grouped}, against the fitted chance of prey in a tow. "
        "Lines are the model."
    )
    if len(fit.curves):
        caption += " Bands are 95% intervals, and a curve is dashed beyond its samples."
    if "tow" in fit.samples and response != "none":
        caption += " Lines are for a tow effect of 0, so the shares, which average over tows, may "
        caption += "lie a little nearer to a half."
    pictures = [Picture("response", caption, partial(figures.response, fit))]
    if counts.by_length is not None:
        caption = "The share of stomachs with prey by predator length, before the cut-off."
        pictures.append(Picture("by_length", caption, partial(figures.by_length, counts.by_length)))
    return pictures


def _with_sensitivity(contents: Contents, checks: Sensitivity) -> Contents:
    fits = {name: own["nonlinear"] for name, own in checks.fits.items()}
    main, tables = fits[AS_FITTED], checks.tables()
    first = {id(fit): name for name, fit in reversed(fits.items())}
    others = {n: fit for n, fit in fits.items() if fit is not main and first[id(fit)] == n}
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


def study_contents(replicates: pd.DataFrame, sampling: Sampling, notes: list[str]) -> Contents:
    replicates = _with_differences(replicates)
    usable = replicates[replicates.groupby(["curve", "replicate"])["converged"].transform("all")]
    fits = usable.groupby(["curve", "response"], sort=False)
    averages = dict.fromkeys(figures.SCORES, "mean") | {"chi": "median", "beta": "median"}
    summary = fits.size().to_frame("n").join(fits.agg(averages)).reset_index()
    aic = usable.pivot(index=["curve", "replicate"], columns="response", values="aic")
    aic = aic.reindex(columns=list(NAMES))
    chosen = summary["curve"].map((aic["nonlinear"] < aic["linear"]).groupby("curve").mean())
    summary["chosen_by_aic"] = chosen.where(summary["response"] == "nonlinear")
    differences = fits[["aic_change", "se_change_percent"]].median()
    summary = summary.join(differences, on=["curve", "response"])
    pictures = [
        Picture(
            "errors",
            "Error, bias and standard error of the index, over replicates.",
            partial(figures.study_errors, usable),
        ),
        Picture(
            "curves",
            "Each replicate's estimated response, and the true one in black.",
            partial(figures.study_curves, usable),
        ),
        Picture(
            "differences",
            "The NLFPM against the other models, and its estimates with the truth in grey.",
            partial(figures.study_differences, usable),
        ),
    ]
    count = replicates["replicate"].nunique()
    return Contents(
        analysis="prey-simulation",
        title="Simulation study of the prey model",
        facts={"Replicates": f"{count:,} for each of two responses, all simulated"}
        | sampling.facts,
        warnings=notes,
        tables={"replicates": replicates, "performance": summary},
        sections=[Section("Performance", [summary, *pictures])],
        rests_on_unconverged=set(usable["curve"]) != set(CURVES),
    )


def _with_differences(replicates: pd.DataFrame) -> pd.DataFrame:
    keys = ["curve", "replicate"]
    wide = replicates.pivot(index=keys, columns="response", values=["aic", "mean_se"])
    aic, se = wide["aic"], wide["mean_se"]
    differences = {
        "aic_change": aic["nonlinear"] - aic["linear"],
        "se_change_percent": 100 * (se["nonlinear"] / se["none"] - 1),
    }
    table = pd.DataFrame(differences).reset_index().assign(response="nonlinear")
    return replicates.merge(table, "left", [*keys, "response"])
