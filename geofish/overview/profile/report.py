"""The result folder of a profile."""

from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from geofish.core import flags
from geofish.core.messages import Message, Rank
from geofish.core.quantity import Series
from geofish.core.text import counted, listed, slugs, spans
from geofish.figures.contents import Contents, Part, Picture, Section
from geofish.figures.sheet import Drawing
from geofish.figures.style import number
from geofish.overview.indicators import (
    FEWEST_REFERENCE_YEARS,
    UNSTATED,
    Indicator,
    by_key,
    marked_table,
)
from geofish.overview.profile import correlations, figures, scorecard
from geofish.overview.profile.areas import Area, areas_of
from geofish.overview.profile.maps import IndicatorMaps
from geofish.overview.profile.sources import Gathered
from geofish.overview.profile.status import Stock
from geofish.overview.profile.stock_report import (
    fishery_sections,
    in_status_panels,
    numbered,
    status_sections,
    verdicts,
)

MOST_PAIRS, _ROWS_TO_A_VERDICT = 6, 5
_SCORECARD = (
    "Each cell is the year's distance from the mean of the reference years, in standard "
    "deviations. Red is high and blue low, whether that is good or bad. A marked year is flagged, "
    "and is left out of the mean unless it is only partly filled in or rests on one tow. Each row "
    "names the area that it is of."
)
_ZONES = " A stock that has a limit is coloured by its zone, which is named, and not by its mean."
_FALLBACK = " * The mean is of all the series' unflagged years, for want of reference years."
_STACKED = (
    "Estimates with their 95% intervals, where the source has any; the widest are cut short. The "
    "dashed line is the mean, drawn across the years that it is taken from. A title in italics is "
    "of a series that is not {}'s own."
)
_EXPLORATORY = (
    "Exploratory: these are the strongest of {:,} correlations between indicators at lags of 0 to "
    "{} years, so they overstate. {:,} have a 95% interval that leaves out zero, and about {:,.0f} "
    "would by chance. The intervals allow for autocorrelation, but not for having looked at so "
    "many. A shared trend, or two estimates from the same tows, is no evidence of a cause."
)
_MAPS = (
    "Anomalies in each indicator's last year. Where a source has a survey area or tows, only that "
    "part of a division is coloured. Flagged values are hatched."
)


def profile_contents(found: Gathered, stocks: Sequence[Stock], most_lag: int) -> Contents:
    series, sources, reference = found.series, found.sources, found.reference
    areas, maps = areas_of(series, found.within), IndicatorMaps.of(series, found.within)
    lagged = correlations.lagged_correlations(areas, found.lineage, most_lag)
    names, listing = slugs([area.place.name for area in areas]), _sources_table(found)
    sections = [_first_page(areas[0], series, stocks)] if areas else []
    sections += [*status_sections(series, stocks), *fishery_sections(series)]
    if maps and maps.compared:
        sections.append(Section("Across divisions", [Picture("maps", _MAPS, Drawing(maps.draw))]))
    compared = _comparisons(series)
    if compared:
        sections.append(Section("The model beside the stratified index", compared))
    for area in areas:
        section = _area_section(area, names[area.place.name], area is areas[0], lagged, most_lag)
        sections += [section] if section.parts else []
    sections.append(_sources_section(found, listing))
    tables = {
        "indicators": marked_table(series),
        "scorecard": _scorecard_table(series),
        "correlations": lagged,
        "sources": listing,
    }
    if stocks:
        statuses = [each.table.assign(converged=each.size.source.converged) for each in stocks]
        tables["status"] = pd.concat(statuses, ignore_index=True)
    widest = [a.place for a in areas if not any(b.place.holds(a.place) for b in areas)]
    widest = [UNSTATED] if UNSTATED in widest or not widest else widest
    title = listed([place.name for place in widest], most=4)
    # QGIS charts the first of these beside the map, so the two must be of one quantity.
    charted = by_key([maps.lead, *series] if maps else series)
    return Contents(
        title="Profile" if widest == [UNSTATED] else f"Profile of {title}",
        facts={
            "Sources": listed([source.name for source in sources], most=20),
            "Reference years": spans(reference),
        },
        warnings=[*found.warnings, *_warnings(found)],
        tables=tables,
        sections=sections,
        frame=maps.scene.frame if maps else None,
        layers=maps.layers() if maps else [],
        series=[_chart(one) for one, *_ in charted.values()],
        documents={"scorecard": scorecard.as_document(series, areas, reference)},
        rests_on_unconverged=not all(source.converged for source in sources),
        links={"This report as a PDF": "report.pdf"},
        printed=True,
    )


def _chart(series: Indicator) -> Series:
    """Give biomass in tonnes, as the charts of its source do."""
    return Series(
        "indicators",
        series.charted,
        title=series.title,
        where={"series": series.key},
        shown_in=(1000.0, "t") if series.unit == "kg" else None,
    )


def _qualified(words: str, whose: str) -> str:
    return f"{words} ({whose})" if whose else words


def _pages(
    name: str, rows: Sequence[Indicator], size: Callable[[Sequence[Indicator]], float], most: float
) -> dict[str, Sequence[Indicator]]:
    """Fill each page in turn, with each quantity on one page if it fits."""
    pages: list[list[Indicator]] = []
    for group in by_key(rows).values():
        for part in [group] if size(group) <= most else [[each] for each in group]:
            if not pages or size([*pages[-1], *part]) > most:
                pages.append([])
            pages[-1] += part
    return {numbered(name, at, "_page"): page for at, page in enumerate(pages)}


def _scorecards(area: Area, name: str, depth: int = scorecard.MOST_DEPTH) -> list[Picture]:
    title = "Scorecard" if area.place == UNSTATED else f"Scorecard of {area.place.name}"
    pages = _pages(name, area.rows, lambda rows: scorecard.tops_of(rows)[1], depth)
    pictures = []
    for page, rows in pages.items():
        caption = _SCORECARD
        if any(each.zones is not None for each in rows):
            caption += _ZONES
        if any(each.reference.fallback and each.zones is None for each in rows):
            caption += _FALLBACK
        heading = title if page == name else f"{title}, continued"
        pictures.append(Picture(page, caption, scorecard.scorecard(area, rows, heading)))
    return pictures


def _first_page(area: Area, series: Sequence[Indicator], stocks: Sequence[Stock]) -> Section:
    judged = verdicts(series, stocks)
    # The verdicts stand above the scorecard, which must still fit on their page.
    depth = scorecard.MOST_DEPTH - _ROWS_TO_A_VERDICT * min(sum(map(len, judged)), 5)
    latest = pd.DataFrame(_latest(area, each) for each in area.nearest)
    return Section("At a glance", [*judged, *_scorecards(area, "scorecard", depth), latest])


def _latest(area: Area, series: Indicator) -> dict[str, str]:
    at, (size, unit) = series.last, series.shown_unit
    value, lower, upper = (each[at] / size for each in (series.values, series.lower, series.upper))
    anomaly = series.anomalies[at]
    state = f"{anomaly:+.1f} SD" if np.isfinite(anomaly) else ""
    notes = series.last_zone or state, flags.WORDING.get(series.flags[at], "")
    return {
        "Latest value of": _qualified(series.title, area.whose(series)),
        "Year": str(series.years[at]),
        "Value": f"{number(value)} {unit}".strip(),
        "95% interval": f"{number(lower)} to {number(upper)}" if upper > lower else "",
        "Zone or anomaly": ", ".join(filter(None, notes)),
    }


def _comparisons(series: Sequence[Indicator]) -> list[Picture]:
    models = by_key(each for each in series if each.method == "model").values()
    designs = by_key(each for each in series if each.method == "stratified").values()
    pictures: list[Picture] = []
    for model, design in product(models, designs):
        one, other = model[0], design[0]
        pairs = [(a, b) for a in model for b in design if a.place == b.place]
        if pairs and (one.subject.lower(), one.name) == (other.subject.lower(), other.name):
            caption = (
                f"{one.title} from {one.source.name} (blue) and {other.source.name} (orange), with "
                "95% intervals. The model sums over its grid, and the stratified estimate over its "
                "strata, so their areas may differ."
            )
            name = numbered("model_and_stratified", len(pictures))
            pictures.append(Picture(name, caption, figures.beside(pairs)))
    return pictures


def _area_section(
    area: Area, slug: str, leads: bool, lagged: pd.DataFrame, most_lag: int
) -> Section:
    place = area.place
    kind = "Division " if len(place.divisions) == 1 else ""
    title = "The whole area" if place == UNSTATED else kind + place.name
    if not leads and not any(s.place == place or place.holds(s.place) for s in area.rows):
        shared: dict[str, list[str]] = {}
        for each in area.nearest:
            shared.setdefault(area.whose(each), []).append(each.title)
        wider = pd.DataFrame(
            {"Area": list(shared), "Indicators": ["; ".join(titles) for titles in shared.values()]}
        )
        words = f"{place.name} has no series of its own. These wider ones bear on it."
        return Section(title, [words, wider])
    caption = _STACKED.format("the area" if place == UNSTATED else place.name)
    own = [s for s in area.nearest if leads or s.place == place or s.method != "assessment"]
    stacked = [each for each in own if not in_status_panels(each)]
    pictures = [
        Picture(page, caption, figures.stacked(area, rows))
        for page, rows in _pages(f"series_{slug}", stacked, len, figures.MOST_STACKED).items()
    ]
    pictures += [] if leads else _scorecards(area, f"scorecard_{slug}")
    rows = lagged[lagged["area"] == place.name]
    related = _related(area, rows, most_lag, leads) if len(rows) else []
    return Section(title, [*pictures, *related])


def _related(area: Area, rows: pd.DataFrame, most_lag: int, drawn: bool) -> list[Part]:
    clear = int(((rows["lower"] > 0) | (rows["upper"] < 0)).sum())
    caution = _EXPLORATORY.format(len(rows), most_lag, clear, 0.05 * len(rows))
    best = correlations.strongest(rows, MOST_PAIRS)
    titles = {(s.key, s.place.name): _qualified(s.title, area.whose(s)) for s in area.nearest}
    if drawn:
        return [Picture("correlations", caution, figures.correlation_chart(best, titles))]
    table = {
        "Leading": [titles[row.leading, row.leading_region] for row in best.itertuples()],
        "Following": [titles[row.following, row.following_region] for row in best.itertuples()],
        "Lag": best["lag"],
        "Years": best["n_years"],
        "Correlation": best["correlation"].round(2),
        "95% interval": [f"{row.lower:.2f} to {row.upper:.2f}" for row in best.itertuples()],
    }
    return [caution, pd.DataFrame(table)]


def _scorecard_table(series: Sequence[Indicator]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "region": each.place.name,
            "subject": each.subject,
            "indicator": each.name,
            "source": each.source.name,
            "title": each.title,
            "unit": each.unit,
            "high": each.quantity.high,
            "mean": each.reference.mean,
            "sd": each.reference.sd,
            "n_years": len(each.reference.years),
            "reference_years": spans(each.reference.years),
            "fallback": each.reference.fallback,
            "series": each.key,
        }
        for each in series
    )


def _sources_table(found: Gathered) -> pd.DataFrame:
    rows = []
    for source in found.sources:
        own = [each for each in found.series if each.source is source]
        years = np.concatenate([[], *(each.years for each in own)]).astype(int)
        rows.append(
            {
                "source": source.name,
                "analysis": source.analysis,
                "title": source.title,
                "regions": ", ".join(dict.fromkeys(each.place.name for each in own)),
                "years": spans(range(years.min(), years.max() + 1)) if own else "",
                "geofish_version": source.summary.get("geofish_version", ""),
                "converged": source.converged,
                "warnings": "\n".join(source.warnings),
                "path": Path(source.path) if source.path else "",
                "sha256": source.checksum,
            }
        )
    return pd.DataFrame(rows)


def _sources_section(found: Gathered, listing: pd.DataFrame) -> Section:
    titles = listing["title"] + np.where(listing["converged"], "", " (NOT CONVERGED)")
    shown = listing[["source", "analysis", "title", "regions", "years"]].assign(title=titles)
    parts: list[Part] = [shown]
    warnings = [(source.name, note) for source in found.sources for note in source.warnings]
    if warnings:
        parts.append(pd.DataFrame(warnings, columns=["Source", "Its warnings"]))
    rows = [
        (each.source.name, _mean_taken_over(each), each.place.label, each.title)
        for each in found.series
        if each.drawn and each.reference.years != tuple(found.reference)
    ]
    if rows:
        table = pd.DataFrame(rows, columns=["Source", "Mean taken over", "Regions", "Series"])
        groups = table.groupby(["Source", "Mean taken over"], sort=False)
        regions, series = groups["Regions"].unique(), groups["Series"].unique()
        joined = pd.concat([regions.map(", ".join), series.map("; ".join)], axis=1)
        words = (
            f"These series lack some of the reference years, {spans(found.reference)}, or have "
            "them flagged. scorecard.csv has each mean."
        )
        parts += [words, joined.reset_index()]
    return Section("Sources", parts)


def _mean_taken_over(series: Indicator) -> str:
    if series.reference.years:
        return spans(series.reference.years) + (" (fallback)" if series.reference.fallback else "")
    return "none: too few unflagged years" if series.varies else "none: it does not vary"


def _warnings(found: Gathered) -> list[str]:
    sources, reference = found.sources, found.reference
    notes: list[str] = [
        Message(
            f"THE FIT IN {source.name} DID NOT CONVERGE. Its values are flagged, and have no "
            "anomalies. Do not use them for advice.",
            Rank.NOT_CONVERGED,
        )
        for source in sources
        if not source.converged
    ]
    fallen = [s.source.name for s in found.series if s.drawn and s.varies and s.reference.fallback]
    if fallen:
        notes.append(
            f"Series from {listed(list(dict.fromkeys(fallen)))} have under "
            f"{min(FEWEST_REFERENCE_YEARS, len(reference))} unflagged years in {spans(reference)}, "
            "or do not vary in them. Their anomalies are against all their own unflagged years, "
            "and are marked *."
        )
    warned = [source for source in sources if source.warnings]
    if warned:
        count = counted(sum(len(source.warnings) for source in warned), "warning")
        names = [source.name for source in warned]
        notes.append(f"Read the {count} of {listed(names, most=20)}, under Sources.")
    return notes
