"""The result folder of an atlas."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from geofish.core.messages import Message, Rank
from geofish.core.quantity import Series
from geofish.core.text import listed, spans
from geofish.figures import charts
from geofish.figures.contents import Contents, Picture, Raster, Scale, Section
from geofish.figures.scene import Choropleth
from geofish.geo.regions import WHOLE
from geofish.overview.atlas import figures
from geofish.overview.atlas.entries import LIST_KEY, entries_of
from geofish.overview.atlas.figures import BOTTOM, DIVERSITY, PREFERRED, Ranked, signed
from geofish.overview.atlas.page import KEY, percent
from geofish.overview.atlas.species import TRENDS, main_regions
from geofish.overview.atlas.views import AtlasViews
from geofish.results.by_survey import SURVEY, combined

_INTERVALS = (
    "Bars are 95% intervals, which allow for each year's error and for runs of good and bad years. "
    "Years that were largely unsurveyed are left out. About one species in twenty would seem to "
    "change clearly by chance."
)
_ANOMALIES = (
    "Each species' log {}, in standard deviations from its own mean. Grey years were largely "
    "unsurveyed, or had none of it on record."
)


def atlas_contents(surveys: Sequence[AtlasViews], notes: list[str]) -> Contents:
    """Put the community of each survey first, and then all the pages."""
    contents = combined({views.survey: _community(views) for views in surveys})
    entries = [entry for views in surveys for entry in entries_of(views)]
    count = len({entry.catch for entry in entries})
    years = spans({year for views in surveys for year in views.tables["index"]["year"]})
    which = listed([views.survey for views in surveys if views.survey])
    return replace(
        contents,
        title=", ".join(filter(None, [f"Atlas of {count} species", which, years])),
        warnings=[*contents.warnings, *notes],
        tables={name: _survey_last(table) for name, table in contents.tables.items()},
        sections=[*contents.sections, Section("How to read a species' page", [KEY, LIST_KEY])],
        series=[*contents.series, *(entry.series for entry in entries if entry.folder)],
        extra={**contents.extra, "species": [entry.described() for entry in entries]},
        files={name: file for entry in entries for name, file in entry.files().items()},
        pages=[entry.page() for entry in entries],
        printed=True,
    )


def _survey_last(table: pd.DataFrame) -> pd.DataFrame:
    """The species leads its tables, however many surveys there are."""
    return table[sorted(table, key=lambda name: name == SURVEY)] if "species" in table else table


def _community(views: AtlasViews) -> Contents:
    scene, measure, tows = views.cells.scene, views.measure, views.tows
    rasters, mapped = [], measure.mapped(views.tables["community"])
    if views.density is not None:
        local = replace(measure.local, label=f"{measure.local.label} of all species")
        rasters = [Raster("community", views.density, Scale.of(local, views.density, 0.002))]
    regions = Choropleth.of(scene, "regions", f"{measure.total.label} of all species", *mapped)
    return Contents(
        analysis="atlas",
        title="Atlas",
        method="spatiotemporal density model",
        facts={
            "Tows": f"{len(tows):,} in {spans(set(tows.observed['year']))}",
            "Area": f"{views.tables['index']['area_km2'].iloc[0]:,.0f} km²",
        },
        warnings=[*_warnings(views.species), *views.shared_notes],
        tables=views.tables,
        sections=_sections(views),
        frame=scene.frame,
        layers=[*scene.outlines(), *regions.layers(visible=not rasters)],
        rasters=rasters,
        series=_series(views),
        extra=measure.stated,
    )


def _warnings(species: pd.DataFrame) -> list[str]:
    def names(rows: pd.Series) -> str:
        return listed(species["name"][rows].tolist(), most=8)

    failed, unrecorded = species["failure"] != "", species["unrecorded_years"] != ""
    unsound = ~species["converged"] & ~failed
    notes: list[str] = []
    if failed.any():
        text = f"There is no page for {names(failed)}. {species['failure'][failed].iloc[0]}"
        notes.append(Message(text, Rank.GRAVE))
    if unsound.any():
        text = (
            f"The fit DID NOT CONVERGE for {names(unsound)}. Do not use those pages, which are in "
            "no ranking or total."
        )
        notes.append(Message(text, Rank.NOT_CONVERGED))
    if unrecorded.any():
        notes.append(
            f"Some years seem not to have recorded {names(unrecorded)}. Their trends are of the "
            "other years, and they are not in the community's totals."
        )
    return notes


def _series(views: AtlasViews) -> list[Series]:
    table = views.tables["community"]
    found = [replace(views.measure.series("community", "all species"), method="")]
    for quantity in (DIVERSITY, PREFERRED, BOTTOM):
        if table[quantity.name].notna().any():
            found.append(
                Series(
                    "community",
                    quantity,
                    indicator=quantity.name,
                    subject="all species",
                    theme="environment" if quantity is BOTTOM else "survey",
                )
            )
    return found if len(table) else []


def _clear(species: pd.DataFrame, column: str, ways: tuple[str, str]) -> str:
    rows = species.sort_values(column)
    groups = (
        rows["name"][rows[f"{column}_lower"] > 0][::-1],
        rows["name"][rows[f"{column}_upper"] < 0],
    )
    return " ".join(
        f"{way}: {listed(names.tolist(), most=10) or 'none'}."
        for way, names in zip(ways, groups, strict=True)
    )


def _sections(views: AtlasViews) -> list[Section]:
    species, total = views.species, views.measure.total
    community, sections = views.tables["community"], []
    what = total.label.lower()
    if species[TRENDS[0]].notna().any():
        trends = [Ranked(TRENDS[0], f"Change in {what} in a decade", percent, is_log=True)]
        moves = [
            Ranked(TRENDS[1], "Km north in a decade", signed),
            Ranked(TRENDS[2], "Km east in a decade", signed),
        ]
        anomalies = partial(figures.scorecard, views.tables["index"], species, total)
        sections += [
            Section(
                "Which species are rising or falling",
                [
                    _clear(species, TRENDS[0], ("Clearly rising", "Clearly falling")),
                    Picture("trends", _INTERVALS, partial(figures.ranking, species, trends)),
                ],
            ),
            Section(
                "Which species are moving",
                [
                    _clear(species, TRENDS[1], ("Clearly moving north", "Clearly moving south")),
                    _clear(species, TRENDS[2], ("Clearly moving east", "Clearly moving west")),
                    Picture(
                        "movement",
                        "The trend in each species' centre of gravity, within the survey area.",
                        partial(figures.ranking, species, moves),
                    ),
                ],
            ),
            Section(
                "Good and bad years",
                [Picture("anomalies", _ANOMALIES.format(what), anomalies)],
            ),
        ]
    parts: list[str | Picture] = []
    if len(community):
        count = int(community["n_species"].iloc[0])
        parts.append(
            f"The community is the {count} species whose fits converged and that were recorded "
            "in every year. Its diversity is the number of equally common species that would give "
            f"its Shannon index, by {what}. Its temperature is the mean, weighted by {what}, of "
            "the median temperature that each species occupies over all years. So it rises only "
            "when species of warm water gain on those of cold."
        )
        if views.density is not None:
            caption = "All those species together, without any year that missed much of the area."
            parts.append(Picture("community_map", caption, views.draw_maps))
        regions = [WHOLE, *main_regions(views.tables["index"], charts.MOST_PANELS // 3 - 1)]
        rows = community[community["region"].isin(regions)]
        draw = partial(figures.community, rows, total)
        parts.append(Picture("community", "The community, with 95% intervals of its total.", draw))
        sections.append(Section("The community", parts))
    return sections
