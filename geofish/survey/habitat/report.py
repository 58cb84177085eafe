"""The result folder of habitat selection."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from geofish.core.measure import measure_for
from geofish.core.quantity import AREAS, DEPARTURES, Quantity, Series
from geofish.core.text import listed, slugs
from geofish.figures.contents import Contents, FitSummary, Part, Picture, Scale, Section
from geofish.figures.scene import KnotMap
from geofish.spatial.knot_maps import knot_facts, knot_map, long_form
from geofish.spatial.knots import KnotDensities
from geofish.survey.habitat import figures
from geofish.survey.habitat.model import HabitatFit, biomass_and_area

_SLOPE = replace(figures.SLOPE, label="Slope on log stock size: core below 1, marginal above")
_RESIDUAL = Quantity("residual", "Residual of log density", palette=DEPARTURES)
_AREA = Quantity("effective_area_km2", "Effective area", "km²", AREAS)


def habitat_contents(knots: KnotDensities, fits: Sequence[HabitatFit]) -> Contents:
    cells, sections, layers, series = knot_map(knots), [], [], []
    measure = measure_for(knots.effort, knots.counts)
    tables: defaultdict[str, list[pd.DataFrame]] = defaultdict(list)
    for fit, slug in zip(fits, slugs(knots.densities).values(), strict=True):
        species, flags = fit.species, knots.flags[fit.species]
        places = fit.knots.join(knots.table, on="knot")
        residuals = long_form(fit.residuals, "residual", flags)
        parts = {
            "knots": places,
            "residuals": residuals,
            "linear_model": pd.DataFrame([fit.linear]),
            "biomass_area": pd.DataFrame([biomass_and_area(fit.fitted_series)]),
            "series": measure.named(fit.series),
        }
        for name, part in parts.items():
            tables[name].append(part.assign(species=species))
        half = max(float(np.nanquantile(np.abs(places["slope"] - 1), 0.9)), 0.05)
        slope_scale = Scale(_SLOPE, 1 - half, 1 + half)
        scale = Scale.of(_RESIDUAL, residuals["residual"], trim=0.01)
        sections.append(_section(fit, slug, cells, slope_scale, scale, knots))
        title = f"Habitat slope of {knots.title(species)}"
        layers.append(
            cells.layer(f"habitat_{slug}", title, places, "slope", slope_scale, fit is fits[0])
        )
        title = f"Habitat residuals of {knots.title(species)}"
        layers.append(cells.layer(f"residuals_{slug}", title, residuals, "residual", scale, False))
        where = {"species": species}
        series += [
            replace(measure.series("series", knots.title(species)), where=where, indicator=""),
            Series("series", _AREA, title=f"Effective area of {knots.title(species)}", where=where),
        ]
    curves = {fit.species: fit.curves for fit in fits if fit.curves}
    shrunk = {name: (c.estimates, c.parameters) for name, c in curves.items() if c.estimates}
    summary = FitSummary.independent(shrunk, "species")
    return Contents(
        analysis="habitat",
        title=f"Habitat selection of {listed([*map(knots.title, knots.densities)], most=4)}",
        facts=knot_facts(knots),
        warnings=[
            *knots.notes,
            *(summary.checks.warnings() if summary else []),
            *(note for fit in fits for note in fit.warnings),
        ],
        tables={name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()},
        sections=sections,
        frame=cells.scene.frame,
        layers=[*layers, *cells.scene.outlines()],
        series=series,
        fit=summary,
        extra=measure.stated,
        rests_on_unconverged=not knots.converged,
    )


def _section(
    fit: HabitatFit,
    slug: str,
    cells: KnotMap,
    slope_scale: Scale,
    scale: Scale,
    given: KnotDensities,
) -> Section:
    name, flags = given.title(fit.species), given.flags[fit.species]
    measure = measure_for(given.effort, given.counts)
    line, knots = fit.linear, fit.knots.set_index("knot")
    every, clear = (
        rows["habitat"].value_counts() for rows in (knots, knots[knots["clear"].eq(True)])
    )
    test = (
        f"A test that the knots' slopes differ gives p = {line['slopes_differ_p']:.2g}. It and the "
        "intervals allow for densities that are alike in nearby years and places."
    )
    if np.isnan(line["slopes_differ_p"]):
        test = "Every year has the same map, only scaled, so these densities show no selection."
    parts: list[Part] = [
        f"Of {len(knots)} knots, {every.get('core', 0)} are core habitat ({clear.get('core', 0)} "
        f"clearly), where density changes less than in proportion to the stock, and "
        f"{every.get('marginal', 0)} are marginal ({clear.get('marginal', 0)} clearly). {test}",
        Picture(
            f"habitat_{slug}",
            "Core (blue) and marginal (red) habitat. At 1, a place keeps its share of the stock.",
            partial(
                cells.once,
                knots["slope"],
                slope_scale,
                f"Habitat of {name}",
                knots["flag"],
            ),
        ),
        Picture(
            f"exponents_{slug}",
            "Each knot's slope and exponent b, with 95% intervals. The dashed line is of a density "
            "that is proportional to the stock.",
            partial(figures.exponents, fit.knots),
        ),
        f"One line through all knots has slope {line['slope']:.2f} and R² {line['r2']:.3f}. Its "
        f"residuals have skewness {line['residual_skewness']:.2f} and bimodality "
        f"{line['residual_bimodality']:.2f} (normal: 0.33; over 0.55 suggests two modes).",
        Picture(
            f"linear_{slug}",
            f"The pooled line and its residuals; and {measure.total.label.lower()} against "
            f"effective area (Pearson r = {biomass_and_area(fit.fitted_series)['pearson']:.2f}).",
            partial(figures.pooled_line, fit, measure),
        ),
    ]
    if knots["b"].notna().any():
        caption = "The curve y = a x^b at each knot."
        curves, points = partial(figures.curves, measure), figures.curve_points(fit)
        parts += figures.paged(f"curves_{slug}", caption, curves, points, "knot")
    caption = "What the size of the stock does not explain. Red is more fish than expected."
    draw = partial(cells.by_year, fit.residuals, scale, flags)
    return Section(
        f"Habitat selection: {name}",
        [*parts, Picture(f"residuals_{slug}", caption, draw)],
    )
