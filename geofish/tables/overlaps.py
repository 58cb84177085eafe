"""Asking whether the rows of areas that overlap, such as 3NO and 3N, are of the same tows."""

from itertools import permutations

import pandas as pd

from geofish.core import column_names
from geofish.core.errors import Choice, Question
from geofish.core.text import listed
from geofish.geo.nafo import parse_code
from geofish.tables.subsets import labels_in
from geofish.tables.table import Table

SAME_SEASON = 1 / 12


def require_no_overlap(table: Table, rows: pd.DataFrame) -> None:
    """`rows` have survey, region, year and survey_time, and are indexed by place in the table."""
    column = table.find(column_names.DIVISION)
    if column is None:
        return
    surveys = rows.assign(written=labels_in(table, column)).groupby("survey")
    surveys = surveys.agg(
        region=("region", "first"),
        written=("written", "first"),
        time=("survey_time", "mean"),
        years=("year", set),
    )
    pairs = {
        (wider.written, other.written)
        for wider, other in permutations(surveys.itertuples(), 2)
        if _covers_part(wider.region, other.region)
        and abs(wider.time - other.time) < SAME_SEASON
        and wider.years & other.years
    }
    if not pairs:
        return
    wholes, parts = (",".join(sorted(set(names))) for names in zip(*pairs, strict=True))
    found = listed([f"{whole} with {part}" for whole, part in sorted(pairs)], most=3, last="; ")
    raise Question(
        f"{table.name} has areas that overlap ({found}). If they are made of the same tows, those "
        f'would count twice, so leave some out, as in --keep="{column}!={wholes}". If their tows '
        "differ, add --distinct-tows.",
        [
            Choice("Use the smaller areas", {"keep": f"{column}!={wholes}"}),
            Choice("Use the larger areas", {"keep": f"{column}!={parts}"}),
            Choice("They are of different tows", {"distinct_tows": True}),
        ],
    )


def _covers_part(wider: str, other: str) -> bool:
    """Of two stock areas with as many divisions, the later in the alphabet counts as wider."""
    first, second = set(parse_code(wider)), set(parse_code(other))
    return bool(first & second) and (len(first), wider) > (len(second), other)
