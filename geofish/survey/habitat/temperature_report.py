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
from geofish.survey.habitat.correlation import Maps, spearman
from geofish.survey.habitat.preference import Preference

TEMPERATURE = "temperature"
_AT_KNOTS = Quantity("temperature", "Temperature", "°C", TEMPERATURES, from_zero=False)
_MEAN = replace(_AT_KNOTS, name="mean_temperature", label="Mean temperature at knots")
_OCCUPIED = replace(_AT_KNOTS, name="occupied_median", label="Median temperature")
_MARK = "A ring marks a correlation that is flagged."


def correlation_contents(
    knots: KnotDensities,
    fish: list[Maps],
    temperature: pd.DataFrame,
    flagged: pd.DataFrame,
    notes: list[str],
) -> Contents:
    """`temperature` and `flagged` are tables of years by knots."""
    yearly = pd.Series(flags.of_sums(flagged, knots.areas), temperature.index)
    warmth, areas = (
        Maps(TEMPERATURE, TEMPERATURE, temperature, yearly),
        temperature.notna() * knots.areas,
    )
    means = pd.DataFrame(
        {
            "mean_temperature": temperature.mean(axis=1),
            "area_weighted": (temperature * areas).sum(axis=1) / areas.sum(axis=1),
            "flag": yearly,
        }
    )
    means = means.rename_axis("year").reset_index()
    crossed, alone, against, within = [], [], [], []
    names = slugs(field.name for field in (*fish, warmth))
    for field in fish:
        crossed.append(spearman(field, warmth, ["fish_year", "temperature_year"]))
        down = Quantity("fish_year", f"Year of {field.title}")
        across = Quantity("temperature_year", "Year of temperature")
        caption = (
            f"The map of {field.title} in each year against the map of temperature in each year. "
            f"{_MARK}"
        )
        chart = figures.rank_correlations(crossed[-1], down, across)
        against.append(Picture(f"spearman_{names[field.name]}", caption, chart))
    for field in (*fish, warmth):
        alone.append(spearman(field, field, ["year_1", "year_2"]))
        caption = f"The map of {field.title} against itself in other years. {_MARK}"
        chart = figures.rank_correlations(alone[-1], Quantity("year_1", ""), Quantity("year_2", ""))
        within.append(Picture(f"self_{names[field.name]}", caption, chart))
    caption = "The mean temperature at the knots."
    against.append(Picture("mean_temperature", caption, charts.series(means, _MEAN)))
    meaning = (
        "Red means that fish were denser in the warmer places. A change from row to row that "
        "outlasts the cold years is a distribution that has not recovered."
    )
    name, cells = "knot_temperature", knot_map(knots)
    scale = Scale.of(_AT_KNOTS, temperature, trim=0.005)
    draw = partial(cells.by_year, temperature, scale, flagged)
    within.append(Picture(name, "Temperature at the knots.", draw))
    rows = long_form(temperature, "temperature", flagged)
    layer = cells.layer(name, "Temperature at knots", rows, "temperature", scale, True)
    return Contents(
        title="Fish against temperature",
        facts=knot_facts(knots) | {"Temperatures": spans(temperature.index)},
        warnings=[*knots.notes, *notes],
        tables={
            "spearman_temperature": pd.concat(crossed, ignore_index=True),
            "spearman_self": pd.concat(alone, ignore_index=True),
            "mean_temperature": means,
        },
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
