"""Whether prey were present in tows and in stomachs: one row for each sample, or counts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geofish import vocabulary
from geofish.errors import InputError
from geofish.geo.regions import OUTSIDE, WHOLE, Regions
from geofish.inputs import numbers
from geofish.inputs.columns import read_labels, read_years, spelled_alike
from geofish.inputs.places import merged, read_places
from geofish.inputs.positions import Spelling
from geofish.inputs.table import Screen, Table

TRAWL = ""
"""The predator of a trawl sample."""
_TRAWL_WORDS = r"(?i)(?:^|[^a-z])(?:trawls?|tows?|survey|chalut)(?:$|[^a-z])"
_WORDS = {
    "true": 1.0,
    "yes": 1.0,
    "y": 1.0,
    "oui": 1.0,
    "t": 1.0,
    "false": 0.0,
    "no": 0.0,
    "n": 0.0,
    "non": 0.0,
    "f": 0.0,
}


@dataclass(frozen=True)
class PreyCounts:
    """`frame` has region, year, source, predator, n_samples and n_present."""

    source: str
    frame: pd.DataFrame
    regions: Regions | None
    warnings: tuple[str, ...]


def check_prey(
    table: Table,
    spelling: Spelling,
    drop_invalid: bool,
    regions: Regions | None,
    pooled: bool,
    shortest: float | None,
    cell_degrees: float | None,
) -> PreyCounts:
    screen = Screen(table, drop_invalid)
    places = read_places(screen, spelling, regions)
    frame = pd.DataFrame(
        {"region": places.labels, "year": read_years(screen)} | _sources(screen) | _counts(screen)
    )
    stomach = (frame["predator"] != TRAWL).to_numpy()
    reasons = {
        "the presence is blank": frame["n_present"].isna().to_numpy(),
        "the place is in no chosen region": places.labels == OUTSIDE,
    }
    if shortest is not None:
        column = table.required(
            None,
            ("predatorlength", "predatorlengthcm", *vocabulary.LENGTH),
            "a column called predator_length, for --shortest-predator",
        )
        lengths = screen.numbers(column, "Leave it blank for a tow.", blank=np.nan)
        reasons[f"the predator is not known to be over {shortest:g}"] = stomach & ~(
            lengths > shortest
        )
    kept, dropped = screen.finish()
    if cell_degrees is not None:
        if places.lon is None or places.lat is None or not cell_degrees > 0:
            raise InputError("--habitat-cell needs a positive size, and samples with positions.")
        cells = [np.floor(axis / cell_degrees) for axis in (places.lon, places.lat)]
        caught = (
            frame["n_present"]
            .where(~stomach & kept, 0)
            .groupby(cells, dropna=False)
            .transform("sum")
        )
        reasons[f"no tow in the same {cell_degrees:g}° cell ever caught prey"] = (
            caught == 0
        ).to_numpy()
    notes = [*table.notes, *dropped, *places.warnings]
    for reason, rows in reasons.items():
        if (rows := rows & kept).any():
            notes.append(f"{table.name}: {reason} in {table.where(rows)}, which were left out.")
        kept = kept & ~rows
    frame, found = frame[kept & (frame["n_samples"] > 0)].astype({"year": int}), places.regions
    if pooled and found is not None:
        found = merged(regions or found)
        frame = frame.assign(region=found.names[0])
    totals = frame.groupby(["region", "year", "source", "predator"], as_index=False)[
        ["n_samples", "n_present"]
    ].sum()
    return _estimable(PreyCounts(table.name, totals, found, tuple(notes)))


def _sources(screen: Screen) -> dict[str, Any]:
    table = screen.table
    column = table.required(None, ("source", "sampletype", "type"), "a column called source")
    source = pd.Series(
        read_labels(
            screen, column, 'Each row needs its source: "trawl", or a kind of stomach sample.'
        )
    )
    named = table.find(("predator", "predateur"))
    predator = (
        source.str.split(r"[_ ]", regex=True).str[0]
        if named is None
        else numbers.as_text(table.frame[named]).mask(numbers.is_missing(table.frame[named]), "")
    )
    if named is not None:
        spelled_alike(screen, named, predator)
    trawl = source.str.contains(_TRAWL_WORDS) & ~source.str.contains("(?i)stomach|estomac|diet")
    screen.reject(
        (~trawl & (predator == "")).to_numpy() & ~screen.bad,
        "a stomach has no predator",
        "Name it.",
    )
    return {"source": source, "predator": predator.mask(trawl, TRAWL)}


def _counts(screen: Screen) -> dict[str, Any]:
    table = screen.table
    column = table.required(
        None,
        ("npresent", "present", "presence", "pa"),
        "a column called present, or n_present and n_samples",
    )
    raw, size = table.frame[column], table.find(("nsamples", "samples", "n"))
    rule = "Presence is 0 or 1 or, with an n_samples column, a whole number up to that."
    words = numbers.as_text(raw).str.lower().map(_WORDS)
    present = (
        words.to_numpy(float)
        if (words.notna() | numbers.is_missing(raw)).all()
        else screen.numbers(column, rule, blank=np.nan)
    )
    samples = np.ones(len(table)) if size is None else screen.numbers(size, rule)
    wrong = (
        (present < 0) | (present > samples) | (present % 1 > 0) | (samples % 1 > 0) | (samples < 0)
    )
    screen.reject(wrong, f'column "{column}" is not a possible count', rule)
    return {"n_samples": samples, "n_present": present}


def _estimable(counts: PreyCounts) -> PreyCounts:
    """Keep the regions whose tows both caught and missed prey, since only they fix a level."""
    frame, notes = counts.frame, counts.warnings
    tows = frame[frame["predator"] == TRAWL].groupby("region")[["n_present", "n_samples"]].sum()
    usable = list(tows.index[(tows["n_present"] > 0) & (tows["n_present"] < tows["n_samples"])])
    if not usable or frame["year"][frame["region"].isin(usable)].nunique() < 3:
        raise InputError(
            f"{counts.source}: the prey model needs 3 years of samples, and tows both with and "
            'without prey. Tows are the rows whose source is "trawl".'
        )
    if lost := sorted(set(frame["region"]) - set(usable)):
        notes += (
            f"No index for {vocabulary.listed(lost)}, where no tow, or every tow, caught prey.",
        )
    regions = counts.regions.subset(usable) if counts.regions and usable != [WHOLE] else None
    return PreyCounts(counts.source, frame[frame["region"].isin(usable)], regions, notes)
