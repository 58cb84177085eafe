"""The result folders of the two analyses of fish against temperature."""

from dataclasses import replace
from functools import partial

import pandas as pd

from geofish.core import flags
from geofish.core.quantity import TEMPERATURES, Quantity, Series
from geofish.core.text import slugs, spans
from geofish.figures import charts
from geofish.figures.contents import Contents, Layer, Picture, Scale, Section, report_table
from geofish.figures.scene import Choropleth, Scene
from geofish.spatial.knot_maps import knot_facts, knot_map, long_form
from geofish.spatial.knots import KnotDensities
from geofish.survey.habitat import figures
from geofish.survey.habitat.correlation import TEMPERATURE, Correlations
from geofish.survey.habitat.preference import Preference

_AT_KNOTS = Quantity("temperature", "Temperature", "°C", TEMPERATURES, from_zero=False)
_MEAN = replace(_AT_KNOTS, name="mean_temperature", label="Mean temperature at knots")
_OCCUPIED = replace(_AT_KNOTS, name="occupied_median", label="Median temperature")
_MARK = "A ring marks a correlation that is flagged."

Flags = dict[str, pd.Series]
"""The flag of each field's map in each year."""


def _stacked(
    matrices: dict[str, pd.DataFrame], down: str, across: str, flagged: Flags, other: str = ""
) -> pd.DataFrame:
    """Flag each correlation by the worse of its two maps: the field's, and its own or `other`'s."""
    parts = {
        name: matrix.rename_axis(index=down, columns=across).stack()
        for name, matrix in matrices.items()
    }
    table = pd.concat(parts, names=["field"]).rename("spearman").reset_index()
    rows = list(zip(table["field"], table[down], table[across], strict=True))
    first = [flagged[field][year] for field, year, _ in rows]
    second = [flagged[other or field][year] for field, _, year in rows]
    return table.assign(flag=flags.worst(first, second))


def correlation_contents(knots: KnotDensities, found: Correlations, notes: list[str]) -> Contents:
    temperature, cells = found.temperature, knot_map(knots)
    areas = temperature.notna() * knots.areas
    means = pd.DataFrame(
        {
            "mean_temperature": temperature.mean(axis=1),
            "area_weighted": (temperature * areas).sum(axis=1) / areas.sum(axis=1),
            "flag": found.flags[TEMPERATURE],
        }
    )
    means = means.rename_axis("year").reset_index()
    crossed = _stacked(found.against, "fish_year", "temperature_year", found.flags, TEMPERATURE)
    alone = _stacked(found.within, "year_1", "year_2", found.flags)
    scale, names = Scale.of(_AT_KNOTS, temperature, trim=0.005), slugs(found.within)
    against = [
        Picture(
            f"spearman_{names[field]}",
            f"The map of {found.titles[field]} in each year against the map of temperature in each "
            f"year. {_MARK}",
            partial(
                figures.rank_correlations,
                rows,
                Quantity("fish_year", f"Year of {found.titles[field]}"),
                Quantity("temperature_year", "Year of temperature"),
            ),
        )
        for field, rows in crossed.groupby("field", sort=False)
    ]
    caption = "The mean temperature at the knots."
    against.append(Picture("mean_temperature", caption, charts.series(means, _MEAN)))
    years = Quantity("year_1", ""), Quantity("year_2", "")
    within = [
        Picture(
            f"self_{names[field]}",
            f"The map of {found.titles[field]} against itself in other years. {_MARK}",
            partial(figures.rank_correlations, rows, *years),
        )
        for field, rows in alone.groupby("field", sort=False)
    ]
    meaning = (
        "Red means that fish were denser in the warmer places. A change from row to row that "
        "outlasts the cold years is a distribution that has not recovered."
    )
    name, flags = "knot_temperature", found.temperature_flags
    draw = partial(cells.by_year, temperature, scale, flags)
    within.append(Picture(name, "Temperature at the knots.", draw))
    rows = long_form(temperature, "temperature", flags)
    layer = cells.layer(name, "Temperature at knots", rows, "temperature", scale, True)
    return Contents(
        analysis="temperature-correlation",
        title="Fish against temperature",
        facts=knot_facts(knots) | {"Temperatures": spans(temperature.index)},
        warnings=[*knots.notes, *notes],
        tables={"spearman_temperature": crossed, "spearman_self": alone, "mean_temperature": means},
        sections=[
            Section("Rank correlation with temperature", [meaning, *against]),
            Section("Rank correlation between years", within),
        ],
        frame=cells.scene.frame,
        layers=[layer, *cells.scene.outlines()],
        series=[
            Series(
                "mean_temperature",
                _MEAN,
                indicator="mean",
                subject=TEMPERATURE,
                theme="environment",
            )
        ],
        rests_on_unconverged=not knots.converged,
    )


def preference_contents(
    found: Preference, names: dict[str, str], scene: Scene, facts: dict[str, str], notes: list[str]
) -> Contents:
    layers: list[Layer] = []
    maps, series = [], []
    for place, (species, slug) in enumerate(slugs(found.summary["species"].unique()).items()):
        rows = found.by_region[found.by_region["species"] == species]
        title = f"Median temperature of {names[species]}"
        mapped = replace(_OCCUPIED, label=title)
        regional = Choropleth.of(scene, f"occupied_{slug}", title, rows, mapped)
        maps += regional.pictures("Tows are weighted by their catch.")[:1]
        layers += regional.layers(place == 0)
        own = partial(Series, "preference_by_region", where={"species": species}, subject=species)
        # The quartiles of the fish suit a chart, but are no interval for a profile's median.
        spread = replace(_OCCUPIED, lower="occupied_lower", upper="occupied_upper")
        series += [
            own(spread, title=f"{title}, with quartiles"),
            own(
                _OCCUPIED,
                title=title,
                charted=False,
                indicator="occupied_temperature",
                theme="environment",
            ),
        ]
    columns = "n_tows", "occupied_median", "available_median", "largest_gap", "p"
    shown = report_table(found.summary, "species", "period", *columns)
    caption = (
        "The share of the surveyed area (black), and of each species' catch, in water at or "
        "below each temperature. Dashed curves rest on few catches, or on part of the area."
    )
    curves = found.curves.sort_values("period", kind="stable").replace({"species": names})
    pictures = figures.paged("preference", caption, figures.cumulative_shares, curves, "period")
    meaning = (
        "The largest gap between the two curves measures association with temperature. Its p "
        "value is from 999 random reassignments of temperatures to tows."
    )
    return Contents(
        analysis="temperature-preference",
        title="Occupied and available temperature",
        facts=facts,
        warnings=[*notes, *found.warnings],
        tables={
            "preference": found.summary,
            "preference_curves": found.curves,
            "preference_by_region": found.by_region,
        },
        sections=[
            Section("Occupied and available temperature", [*pictures, meaning, shown, *maps])
        ],
        frame=scene.frame,
        layers=[*layers, *scene.outlines()],
        series=series,
    )
