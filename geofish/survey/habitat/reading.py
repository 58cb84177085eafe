"""Temperatures at knots, and tows with their temperatures and design weights."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geofish.core import flags
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.text import listed, spans
from geofish.geo.nafo import all_divisions
from geofish.geo.regions import Regions
from geofish.results.result import Result, as_input_result
from geofish.spatial.knot_tables import of_survey, read_knot_rows, years_by_knots
from geofish.spatial.knots import KnotDensities
from geofish.spatial.sampling import sample_flags, sample_result
from geofish.survey.tows.strata import Strata
from geofish.survey.tows.tows import Tows, narrowed
from geofish.tables.columns import periods_in, read_measurements
from geofish.tables.sources import Source, open_table
from geofish.tables.subsets import kept_rows
from geofish.tables.table import Screen, Table

FEWEST_RANKED = 5
"""The fewest knots of a rank correlation."""
_TEMPERATURE = ("temperature", "prediction", "bottomtempc", "temp", "value")


def read_knot_temperatures(
    source: Result | Source, knots: KnotDensities
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Give temperatures and their flags as years by knots, from a table or a krige result."""
    kriging, notes = as_input_result(source), list[str]()
    if kriging:
        lon, lat, names = knots.table["lon"], knots.table["lat"], knots.table.index
        wide = sample_result(kriging, lon, lat, knots.survey).set_axis(names, axis=1)
        flagged = sample_flags(kriging, lon, lat, knots.survey).set_axis(names, axis=1)
    else:
        table = of_survey(kept_rows(open_table(source))[0], knots.survey)
        wide, flagged = _from_table(table, knots)
    wide = wide.dropna(how="all")
    if wide.notna().any().sum() < FEWEST_RANKED:
        raise InputError(
            f"--temperature covers under {FEWEST_RANKED} of the {len(knots.table)} knots. "
            "Check that the two are of the same survey."
        )
    missing = int(wide.isna().sum().sum())
    if missing:
        note = (
            f"{missing:,} of {wide.size:,} knots and years have no temperature, so the "
            "correlations of those years are over fewer knots."
        )
        notes.append(Message(note, Rank.MINOR) if missing < 0.05 * wide.size else note)
    return wide, flagged.reindex_like(wide).mask(wide.isna(), flags.NO_TOWS), notes


def _from_table(table: Table, knots: KnotDensities) -> list[pd.DataFrame]:
    screen = Screen(table)
    column = table.required(None, _TEMPERATURE, "a column called temperature")
    rows = read_knot_rows(screen).assign(value=read_measurements(screen, column))
    screen.reject_repeats(rows[["year", "knot"]])
    screen.finish()
    known = rows["knot"].isin(knots.table.index).to_numpy()
    if {"lon", "lat"} <= set(table.frame):
        # Every fit numbers its knots from 1, so equal labels need not be equal places.
        places = knots.projection.to_km(table.numbers("lon"), table.numbers("lat"))
        placed = known & np.isfinite(places).all(axis=1)
        nearest = knots.table.index[KDTree(knots.points).query(np.nan_to_num(places, posinf=0))[1]]
        moved = placed & (nearest != rows["knot"].to_numpy())
        if moved.any():
            remedy = (
                "Give the krige result itself as --temperature, or temperatures at these knots."
            )
            raise table.error(f"the knot is not where {knots.source} has it", moved, remedy)
    used = known & rows["value"].notna()
    table.record("left out", "rows of other knots, or with no temperature", ~used)
    table.record("used", "temperatures", used)
    return years_by_knots(rows, "value", knots.table.index)


def read_periods(periods: str | Sequence[str | int | range] | None) -> list[tuple[int, int]] | None:
    """Give each period's first and last year. In a list, a range is one period."""
    if periods is None:
        return None
    if isinstance(periods, list | tuple):
        periods = [spans(each) if isinstance(each, range) else each for each in periods]
    return periods_in(periods, "--periods")


def weighted_tows(
    catches: Sequence[Tows], temperature: str, strata: Strata | None, regions: Regions | None
) -> tuple[pd.DataFrame, Regions | None, list[str]]:
    """Stack each species' tows that have a temperature, with catch rates and design weights.

    `partial` marks the years whose temperatures are of only part of the area.
    """
    screen = Screen(catches[0].table, catches[0].drop_invalid)
    measured = read_measurements(screen, screen.table.column(temperature, "--temperature"))
    catches = narrowed(catches, screen, temperature=measured)
    tows, table, candidates = catches[0].observed, catches[0].table, regions or all_divisions()
    notes = [note for each in catches for note in each.warnings]
    blank = tows["temperature"].isna().to_numpy()
    if blank.any():
        table.record("left out", "tows with no temperature, from the curves", blank)
        notes.append(
            Message(
                f"{table.name}: the temperature is blank in {table.where(blank)}, which are not in "
                "the curves. Check that they are not all of one part of the area.",
                Rank.MINOR if blank.mean() < 0.1 else Rank.USUAL,
            ).about(table.named(blank))
        )
    tows = tows.assign(region=candidates.label(tows["lon"], tows["lat"], otherwise=""), weight=1.0)
    if strata is not None:
        counts = tows.groupby(["year", "stratum"])["temperature"].transform("count")
        areas, more = strata.fished(tows["stratum"])
        notes += more
        tows["weight"] = tows["stratum"].map(areas.groupby("stratum")["area_km2"].sum()) / counts
    used = ~blank
    if regions is not None:
        beyond = used & (tows["region"] == "").to_numpy()
        table.record("left out", f"tows beyond {listed(regions.names)}, from the curves", beyond)
        used &= ~beyond
    rates = {each.catch: each.observed["amount"] / tows["effort"] for each in catches}
    rows = pd.concat(
        [tows.assign(species=name, rate=rate)[used] for name, rate in rates.items()],
        ignore_index=True,
    )
    if not (rows["rate"] > 0).any():
        raise InputError(f"{table.name}: no tow there has both a temperature and a catch.")
    partial = partial_years(tows[used], "region" if strata is None else "stratum")
    if partial:
        notes.append(
            f"Tows with a temperature are few, or miss over a quarter of the area, in "
            f"{spans(partial)}, so those curves are of only part of it. They can be "
            "compared with other years only within a division."
        )
    names = [name for name in candidates.names if name in set(rows["region"])]
    rows["partial"] = rows["year"].isin(partial)
    return rows, candidates.subset(names) if names else None, notes


def partial_years(tows: pd.DataFrame, part: str) -> list[int]:
    """List the years with few temperatures, or with none in many of the strata or regions."""
    weights = tows.groupby(["year", part])["weight"].sum().unstack()
    missed = weights.isna() @ weights.mean() / weights.mean().sum()
    sizes = tows.groupby("year").size()
    return list(sizes.index[(missed > flags.LARGE_SHARE) | (sizes < sizes.median() / 3)])
