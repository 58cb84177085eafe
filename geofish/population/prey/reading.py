"""Whether prey were present in tows and in stomachs: one row for each sample, or counts."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geofish.core import account, column_names, flags
from geofish.core.arrays import Flags, Floats
from geofish.core.errors import Choice, InputError, Question
from geofish.core.text import listed
from geofish.geo.regions import OUTSIDE, WHOLE, Regions
from geofish.population.prey.model import TRAWL, tow_totals
from geofish.population.prey.samples import (
    PREDATOR,
    SOURCE,
    TOW,
    TRIP,
    check_repeats,
    note_sources,
    number_tows,
    read_sources,
    read_surveys,
    with_tow_effect,
)
from geofish.tables import numbers
from geofish.tables.columns import read_covariates, read_years
from geofish.tables.leftovers import Leftovers, place_columns, read_flags
from geofish.tables.overlaps import require_no_overlap
from geofish.tables.places import merged, read_places
from geofish.tables.positions import Spelling
from geofish.tables.table import Screen, Table

_PRESENT, _SAMPLES = ("npresent", "present", "presence", "pa"), ("nsamples", "samples", "n")
_LENGTH = ("predatorlength", "predatorlengthcm", *column_names.LENGTH)
_COLUMNS = (column_names.YEAR + column_names.DATE, SOURCE, PREDATOR, _PRESENT, _SAMPLES, ("flag",))
_WORDS = dict.fromkeys(("true", "t", "yes", "y", "oui"), 1.0)
_WORDS |= dict.fromkeys(("false", "f", "no", "n", "non"), 0.0)

USUAL_CELL, FEWEST_YEARS, MOST_LENGTH_CLASSES = 0.5, 3, 60


@dataclass(frozen=True)
class Reading:
    """The options that say which samples are used, and how they are grouped."""

    spelling: Spelling = field(default_factory=Spelling)
    drop_invalid: bool = False
    regions: Regions | None = None
    pooled: bool = False
    shortest: float | None = None
    cell_degrees: float | None = None
    independent: bool = False
    rows_are_tows: bool = False
    spatial: bool = False
    covariates: Sequence[str] = ()
    separate_by: str | None = None
    distinct_tows: bool = False
    curves: bool = True
    """Whether predators get curves, which only tows of the same place and year can fix."""


@dataclass(frozen=True)
class PreyCounts:
    """The samples that are used, as `rows` of the table, and the warnings about them.

    `rows` has region, year, source, predator, gear, n_samples, n_present and flag. With positions
    it has lon, lat and habitat, the share of tows with prey in its cell of `cell_degrees`.
    For a tow effect it has tow, and for a map also site, which is a row of `covariates`.
    """

    source: str
    rows: pd.DataFrame
    regions: Regions | None
    warnings: tuple[str, ...]
    all_places: pd.DataFrame
    """The rows as they were before the habitat filter."""
    cell_degrees: float
    covariates: pd.DataFrame
    by_length: pd.DataFrame | None

    @property
    def frame(self) -> pd.DataFrame:
        return totals(self.rows)


def totals(rows: pd.DataFrame, *finer: str) -> pd.DataFrame:
    """Add up samples by region, year, source and predator, and by any `finer` columns."""
    groups = rows.groupby(["region", "year", "source", "predator", *finer])
    table = groups[["n_samples", "n_present"]].sum()
    flagged = (rows["flag"] != flags.SUPPORTED).any()
    own_flags = groups["flag"].agg(flags.worst_of) if flagged else flags.SUPPORTED
    return table.assign(flag=own_flags).reset_index()


def estimable(rows: pd.DataFrame) -> list[str]:
    """List the regions whose tows both caught and missed prey, since only they fix a level."""
    tows = tow_totals(rows, "region")
    return list(tows.index[(tows["n_present"] > 0) & (tows["n_present"] < tows["n_samples"])])


def unpaired(rows: pd.DataFrame) -> list[str]:
    """List the predators whose stomachs too seldom share a region and year with tows."""
    stomachs = rows[rows["predator"] != TRAWL][["predator", "region", "year"]].drop_duplicates()
    tows = tow_totals(rows, "region", "year").reset_index()
    paired = stomachs.merge(tows)["predator"].value_counts()
    return [p for p in sorted(set(stomachs["predator"])) if paired.get(p, 0) < FEWEST_YEARS]


def check_prey(table: Table, reading: Reading) -> dict[str, PreyCounts]:
    """Give the samples of each season or survey. The name is blank if there is only one."""
    screen = Screen(table, reading.drop_invalid)
    places = read_places(screen, reading.spelling, reading.regions)
    if reading.spatial and places.lon is None:
        raise InputError(
            f"{table.name} has no positions, which --spatial needs for every tow and stomach. Add "
            f"them, or name their columns with --lon and --lat. {table.inventory()}"
        )
    frame = read_sources(screen).assign(
        region=places.labels, year=read_years(screen), flag=read_flags(table), **_counts(screen)
    )
    repeats = check_repeats(screen, frame, places)
    if reading.shortest is not None:
        frame["length"] = _lengths(screen)
    measured = read_covariates(screen, reading.covariates)
    kept, dropped = screen.finish()
    rest = Leftovers(table, kept)
    _leave_out_unusable(rest, frame, reading.regions is not None)
    frame["tow"] = number_tows(table, frame, places, reading.rows_are_tows)
    if places.lon is not None:
        frame = frame.assign(lon=places.lon, lat=places.lat)
    found = places.regions
    if reading.pooled and found is not None:
        if found.kind == "division" and places.lon is None and not reading.distinct_tows:
            rows = frame[rest.kept]
            require_no_overlap(table, rows.assign(survey=rows["region"], survey_time=0.0))
        found = merged(reading.regions or found)
        frame = frame.assign(region=found.names[0])
    used = [*_COLUMNS, *place_columns(places)]
    if reading.shortest is not None:
        used.append(_LENGTH)
    used += [[name] for name in (*TOW, *TRIP, *column_names.SEPARATE_SURVEYS, *column_names.GEAR)]
    named = [reading.spelling.lon, reading.spelling.lat, *reading.covariates]
    rest.note_columns(used, named)
    by_survey = _by_survey(rest, frame, reading)
    notes = [*dropped, *places.warnings, *repeats, *rest.warnings]
    surveys = {}
    for name, rows in by_survey.items():
        own = Leftovers(table, rows)
        own.warnings += notes
        surveys[name] = _survey(own, frame, measured, found, reading)
    return surveys


def _by_survey(rest: Leftovers, frame: pd.DataFrame, reading: Reading) -> dict[str, Flags]:
    """Mark the rows of each survey whose tows can give an index."""
    table, labels = rest.table, np.full(len(frame), "", object)
    if rest.kept.any():
        kept = frame[rest.kept].reset_index(drop=True)
        labels[rest.kept] = read_surveys(table.keep(rest.kept), kept, reading.separate_by)
    surveys = {name: rest.kept & (labels == name) for name in sorted(set(labels[rest.kept]))}
    usable = {name: rows for name, rows in surveys.items() if _has_index(frame[rows])}
    names = listed(list(surveys))
    if len(surveys) < 2 or not usable:
        if len(surveys) > 1 and _has_index(frame[rest.kept]):
            raise Question(
                f"{table.name} holds separate surveys ({names}), and "
                "none has enough tows for an index. If they are one, use --separate-by=none.",
                [Choice("They are one survey", {"separate_by": "none"})],
            )
        return {"": rest.kept}
    account.record(table.name, "assumed", f"{names} are separate surveys")
    for name in sorted(surveys.keys() - usable.keys()):
        why = f"the survey ({name}) has too few tows for an index of its own"
        rest.leave_out(surveys[name], why, "Samples of one season say little about another.")
    return usable


def _has_index(rows: pd.DataFrame) -> bool:
    tows = rows[rows["predator"] == TRAWL].assign(region=WHOLE)
    return bool(estimable(tows)) and rows["year"].nunique() >= FEWEST_YEARS


def _survey(
    rest: Leftovers,
    frame: pd.DataFrame,
    measured: pd.DataFrame,
    regions: Regions | None,
    reading: Reading,
) -> PreyCounts:
    """Apply the paper's two filters, and keep what one survey's model can use."""
    name, degrees, by_length = rest.table.name, reading.cell_degrees or USUAL_CELL, None
    if reading.shortest is not None:
        by_length = _by_length(frame[rest.kept])
        rest.leave_out(
            (frame["predator"] != TRAWL) & ~(frame["length"] > reading.shortest),
            f"the predator is not known to be over {reading.shortest:g}",
            "If that is more than you meant, check the unit of --shortest-predator.",
            chosen=True,
        )
    anywhere = rest.kept  # The sensitivity checks bring back the places without prey.
    if "lon" in frame:
        frame = frame.assign(habitat=_share_caught(frame[rest.kept], degrees))
    if reading.cell_degrees is not None:
        if "lon" not in frame or not reading.cell_degrees > 0:
            raise InputError("--habitat-cell needs a positive size, and samples with positions.")
        rest.leave_out(
            frame["habitat"] == 0,
            f"no tow in the same {degrees:g}° cell ever caught prey",
            "If that is more than you meant, make --habitat-cell larger.",
            chosen=True,
        )
    as_modelled = frame.assign(region=WHOLE) if reading.spatial else frame
    usable = _keep_estimable(rest, as_modelled)
    lost = unpaired(as_modelled[rest.kept]) if reading.curves else []
    if lost:
        rest.leave_out(
            frame["predator"].isin(lost),
            f"the predator ({listed(lost)}) has no known curve",
            f"It needs tows of the same place and year at least {FEWEST_YEARS} times.",
        )
        anywhere = anywhere & ~frame["predator"].isin(lost).to_numpy()
    measured = measured[rest.kept]
    if reading.spatial:
        # A site is a tow with its covariates, which its stomachs may give otherwise.
        keys = [frame["tow"][rest.kept], *(measured[column] for column in measured)]
        sites = frame[rest.kept].groupby(keys).ngroup()
        frame = frame.assign(site=sites.reindex(frame.index, fill_value=0))
        measured = measured.set_axis(sites)[~sites.duplicated().to_numpy()]
    frame, notes = frame[anywhere].astype({"year": int}), list[str]()
    if reading.independent:
        account.record(name, "assumed", "every stomach is independent, as in the paper")
        frame = frame.drop(columns="tow")
    else:
        frame, notes = with_tow_effect(name, frame)
    rows = frame[rest.kept[anywhere]]
    note_sources(name, rows)
    mapped = regions.subset(usable) if regions and usable != [WHOLE] else None
    warnings, sites = (*rest.warnings, *notes), measured.sort_index()
    return PreyCounts(name, rows, mapped, warnings, frame, degrees, sites, by_length)


def _by_length(rows: pd.DataFrame) -> pd.DataFrame | None:
    """Count stomachs in classes of 5 times a power of ten, to suit any unit of length."""
    rows = rows[(rows["predator"] != TRAWL) & (rows["length"] > 0)]
    if rows.empty:
        return None
    width = 5 * 10 ** np.ceil(np.log10(rows["length"].max() / (5 * MOST_LENGTH_CLASSES)))
    starts = (np.floor((rows["length"] / width).round(9)) * width).round(9)
    classes = rows.assign(length=starts).groupby(["source", "length"])
    table = classes[["n_samples", "n_present"]].sum().reset_index()
    return table.assign(share=table["n_present"] / table["n_samples"])


def _lengths(screen: Screen) -> Floats:
    wanted = "a column called predator_length, for --shortest-predator"
    column = screen.table.required(None, _LENGTH, wanted)
    return screen.numbers(column, "Leave it blank for a tow.", blank=np.nan)


def _leave_out_unusable(rest: Leftovers, frame: pd.DataFrame, regions_chosen: bool) -> None:
    rest.leave_out(
        frame["region"] == OUTSIDE,
        "the place is in no chosen region" if regions_chosen else "the place is in no division",
        "" if regions_chosen else "Check their positions, or give polygons with --divisions.",
    )
    rest.leave_out(
        frame["n_present"].isna() & (frame["n_samples"] > 0),
        "the presence is blank",
        "If a blank means that there was no prey, write 0.",
    )
    rest.leave_out(frame["n_samples"] == 0, "there are no samples")


def _share_caught(frame: pd.DataFrame, degrees: float) -> pd.Series:
    """Give the share of tows with prey in each row's cell, which is 0 if it has no tows."""
    is_tow = (frame["predator"] == TRAWL) & frame["n_present"].notna()
    tows = frame[["n_present", "n_samples"]].where(is_tow, 0, axis=0)
    sums = tows.groupby([np.floor(frame[x] / degrees) for x in ("lon", "lat")]).transform("sum")
    return (sums["n_present"] / sums["n_samples"]).fillna(0)


def _counts(screen: Screen) -> dict[str, Floats]:
    table = screen.table
    column = table.required(None, _PRESENT, "a column called present, or n_present and n_samples")
    raw, size = table.frame[column], table.find(_SAMPLES)
    rule = "Presence is 0 or 1 or, with an n_samples column, a whole number up to that."
    present = numbers.as_text(raw).str.lower().map(_WORDS).to_numpy(float)
    if not (np.isfinite(present) | numbers.is_missing(raw)).all():
        present = screen.numbers(column, rule, blank=np.nan)
    samples = np.ones(len(table)) if size is None else screen.numbers(size, rule)
    if np.nanmax(present, initial=0) == 1 < np.nanmax(samples) and not table.find(_PRESENT[:1]):
        raise InputError(
            f'{table.name}: "{column}" is never over 1, though "{size}" seems to give several '
            f'samples in a row. If "{column}" counts the samples with prey, call it n_present. If '
            f'"{size}" is something else, such as a number of prey, rename it.'
        )
    wrong = (
        (np.fmin(present, samples) < 0)
        | (present > samples)
        | (present % 1 > 0)
        | (samples % 1 > 0)
    )
    screen.reject(wrong, f'column "{column}" is not a possible count', rule)
    return {"n_samples": samples, "n_present": present}


def _keep_estimable(rest: Leftovers, frame: pd.DataFrame) -> list[str]:
    name, kept = rest.table.name, frame[rest.kept]
    usable = estimable(kept)
    if not usable or kept["year"][kept["region"].isin(usable)].nunique() < FEWEST_YEARS:
        raise InputError(
            f"{name}: the prey model needs 3 years of samples, and tows both with and "
            'without prey. Tows are the rows whose source is "trawl".'
        )
    lost = listed(sorted(set(kept["region"]) - set(usable)))
    if lost:
        rest.leave_out(~frame["region"].isin(usable), f"the region ({lost}) can have no index")
        rest.warnings.append(f"No index for {lost}, where no tow, or every tow, caught prey.")
    return usable
