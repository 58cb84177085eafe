"""What each row of a prey table is a sample of, which tow it is from, and whether it recurs."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.arrays import Flags
from geofish.core.text import listed
from geofish.population.prey.model import NO_TOW, TRAWL
from geofish.tables import numbers
from geofish.tables.columns import read_labels, spelled_alike
from geofish.tables.places import Places
from geofish.tables.subsets import labels_in, require_one
from geofish.tables.survey_labels import survey_labels
from geofish.tables.table import Screen, Table

SOURCE = ("source", "sampletype", "type")
PREDATOR = ("predator", "predateur", "predatorspecies", "predatorname")
PREY = ("prey", "preyspecies", "preyname", "proie")
TOW = (*column_names.TOW, "towno", "townumber", "setno", "setnumber", "haulno", "haulid", "station")
TRIP = ("trip", "cruise", "mission", *column_names.VESSEL)
FEWEST_TOW_ROWS = 3
"""A source that usually has fewer rows in a region and year is given as totals, not by tow."""
_SEASON = r"(?i)(?<![a-z])(spring|summer|fall|autumn|winter)(?![a-z])"
SAMPLE = ("sampleid", "stomachid", "fishid", "predatorid", "specimenid", "specimen", "id")
_TRAWL_WORDS = r"(?i)(?:^|[^a-z])(?:trawls?|tows?|survey|chalut)(?:$|[^a-z])"
_STOMACH_WORDS = r"(?i)stomach|estomac|diet|(?:^|[^a-z])guts?(?:$|[^a-z])"
_KIND_OF_SAMPLE = re.compile(
    r"(?i)stomachs?|estomacs?|diets?|guts?|contents?|samples?|called|full|fully|detailed|"
    r"analy[sz]ed|lab|field|survey|trawl|spring|summer|fall|autumn|winter|[0-9]*"
)


def read_sources(screen: Screen) -> pd.DataFrame:
    """Give each row's source and predator, and the gear of a tow."""
    table = screen.table
    column = table.required(None, SOURCE, "a column called source")
    rule = 'Each row needs its source: "trawl", or a kind of stomach sample.'
    source = pd.Series(read_labels(screen, column, rule))
    trawl = source.str.contains(_TRAWL_WORDS) & ~source.str.contains(_STOMACH_WORDS)
    named = table.find(PREDATOR)
    if named is None:
        names = _predators_in(set(source[~trawl & ~screen.bad]))
        predator = source.map(lambda name: names.get(name, TRAWL))
    else:
        raw = table.frame[named]
        written = numbers.as_text(raw).mask(numbers.is_missing(raw), "")
        predator = spelled_alike(screen, named, written)
        _reject_tows_with_predators(screen, named, predator, trawl)
    unnamed = (~trawl & (predator == "")).to_numpy() & ~screen.bad
    screen.reject(unnamed, "a stomach has no predator", "Name it.")
    predator, gear = predator.mask(trawl, TRAWL), source
    _require_one_prey(table, predator)
    for name in table.find_all(column_names.GEAR):
        own = labels_in(table, name)
        if own[trawl].nunique() > 1:
            gear = (gear + " " + own).str.strip()
    return pd.DataFrame({"source": source, "predator": predator, "gear": gear.where(trawl, "")})


def _reject_tows_with_predators(
    screen: Screen, column: str, predator: pd.Series, trawl: pd.Series
) -> None:
    """One name on every tow is only a label for the table. On some tows, it marks stomachs."""
    if predator[trawl].nunique() > 1:
        screen.reject(
            (trawl & ~predator.str.contains(_TRAWL_WORDS + "|^(?:none|)$")).to_numpy(),
            f'the source is of tows, but "{column}" names a predator',
            'If they are stomachs, put "stomach" in their source. Otherwise leave it blank.',
        )


def _require_one_prey(table: Table, predator: pd.Series) -> None:
    for column in table.find_all(PREY):
        require_one(table, column, labels_in(table, column))
    for column in table.find_all(column_names.SPECIES):
        names = labels_in(table, column).replace("", None)
        if (names.groupby(predator).nunique() > 1).any():
            remedy = "If they are predators, call that column predator."
            require_one(table, column, names.dropna(), remedy)


def read_surveys(table: Table, frame: pd.DataFrame, separate_by: str | None) -> pd.Series:
    """Name each row's season or survey, from its columns, its date or its source."""
    labels = survey_labels(table, frame["year"], separate_by)
    trawl = frame["predator"] == TRAWL
    seasons = frame["source"].str.extract(_SEASON)[0].str.lower().replace("autumn", "fall")
    if separate_by is None and labels.nunique() == 1 and seasons[trawl].nunique() > 1:
        return seasons.fillna("no season")
    if labels[trawl].nunique() == 1 and set(labels[trawl]).isdisjoint(labels[~trawl]):
        return pd.Series("", labels.index)  # The names only tell the stomachs from the tows.
    return labels


def _predators_in(sources: Iterable[str]) -> dict[str, str]:
    """Name a predator by its first word, or by all where two share that, as Atlantic ones may."""
    words = {}
    for source in sources:
        parts = re.split(r"[_ ]+", source)
        words[source] = tuple([p for p in parts if not _KIND_OF_SAMPLE.fullmatch(p)] or parts[:1])
    uses = Counter(name[0] for name in set(words.values()))
    return {s: " ".join(name) if uses[name[0]] > 1 else name[0] for s, name in words.items()}


def _tow_keys(table: Table, frame: pd.DataFrame, places: Places) -> pd.DataFrame:
    keys = frame[["region", "year"]].assign(lon=places.lon, lat=places.lat)
    for column in table.find_all((*TOW, *TRIP, *column_names.DATE, *column_names.SEPARATE_SURVEYS)):
        keys[f"id {column}"] = table.labels(column)
    return keys


def _filled_in(table: Table, usual: Sequence[str]) -> Flags:
    columns = [~table.is_blank(column) for column in table.find_all(usual)]
    return np.any([np.zeros(len(table), bool), *columns], axis=0)


def check_repeats(screen: Screen, frame: pd.DataFrame, places: Places) -> list[str]:
    """Reject a tow or a numbered stomach that recurs, and a copied row of counts.

    Stomachs that only say present or absent are alike by nature, so it takes a number to tell.
    """
    table, trawl = screen.table, (frame["predator"] == TRAWL).to_numpy()
    keys = _tow_keys(table, frame, places).join(frame[["source", "predator", "gear"]])
    for column in table.find_all(SAMPLE):
        keys[f"id {column}"] = table.labels(column)
    cells = table.frame.astype(str).set_axis(range(table.frame.shape[1]), axis=1)
    cells = cells.assign(lon=places.lon, lat=places.lat)
    copies = cells.duplicated().to_numpy()
    single = (frame["n_samples"] == 1).to_numpy()
    numbered = _filled_in(table, SAMPLE) | (trawl & _filled_in(table, TOW))
    repeated = single & numbered & keys.assign(single=single).duplicated().to_numpy()
    # Two tows may share a rounded position, but not every tow of a year, equally often.
    placed = single & trawl & (places.lon is not None)
    times = cells.groupby(list(cells), dropna=False)[0].transform("size").where(placed)
    by_year = times.groupby([frame["region"], frame["year"]])
    most = by_year.transform("max")
    doubled = (by_year.transform("min") == most) & (by_year.transform("count") > 2 * most)
    repeated |= placed & copies & doubled.to_numpy()
    # Where other rows share their keys and are added up, two may be alike by chance.
    if not (keys.duplicated().to_numpy() & ~copies & ~screen.bad).any():
        repeated |= copies & (frame["n_samples"] > 1).to_numpy()
    screen.reject(
        repeated & ~screen.bad,
        "the sample of an earlier row is repeated",
        "Give each sample once. If they are different samples, tell them apart with a column.",
    )
    doubtful = placed & copies & ~screen.bad
    if not doubtful.any():
        return []
    remedy = "Each counts as another tow, so remove any that is a copy."
    return [table.warning("the year, place and catch of an earlier tow recur", doubtful, remedy)]


def number_tows(table: Table, frame: pd.DataFrame, places: Places, by_row: bool) -> pd.Series:
    """Give one number to the rows that share a year, a place, and any date and tow number.

    Where nothing names the tow, a row is one if `by_row`, or if its source is not given as totals.
    Otherwise it has no number.
    """
    keys = _tow_keys(table, frame, places)
    tows = keys.groupby(list(keys), dropna=False).ngroup()
    if places.lon is not None:
        return tows
    known = _filled_in(table, (*TOW, *column_names.DATE))
    groups = [frame["source"], frame["predator"]]
    rows = frame.groupby([*groups, tows])["n_samples"].transform("size")
    usual_rows = rows.groupby(groups).transform("median")
    several = frame["n_samples"].groupby(groups).transform("max") > 1
    own = pd.Series(len(frame) + np.arange(len(frame)), frame.index)
    return tows.where(known, own.where(by_row | (several & (usual_rows >= FEWEST_TOW_ROWS))))


def with_tow_effect(name: str, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Keep the column `tow` if stomachs share tows. It is NO_TOW in rows that have no effect."""
    stomachs, notes = rows[rows["predator"] != TRAWL], []
    unknown = sorted(set(stomachs["source"][stomachs["tow"].isna()]))
    if unknown:
        notes.append(
            f"{name} does not say which tows the stomachs of {listed(unknown)} came "
            "from, so they count as independent. Stomachs from one tow are alike, and the "
            "intervals may be much too narrow. Add their tow numbers or positions if you have them."
        )
    sizes = stomachs.groupby("tow")["n_samples"].sum()
    if not (sizes > 1).any():
        if len(sizes):
            account.record(name, "not used", "a tow effect, since no tow has over one stomach")
        return rows.drop(columns="tow"), notes
    detail = f"stomachs are from {len(sizes):,} tows, with up to {sizes.max():,.0f} from one"
    account.record(name, "assumed", f"{detail}, and those of one tow are alike")
    return rows.assign(tow=stomachs["tow"]).fillna({"tow": NO_TOW}), notes


def note_sources(name: str, frame: pd.DataFrame) -> None:
    """Put in the account what each source was taken for."""
    for (source, predator), rows in frame.groupby(["source", "predator"]):
        kind = "tows" if predator == TRAWL else f'stomachs of "{predator}"'
        detail = f'rows of "{source}", as {rows["n_samples"].sum():,.0f} {kind}'
        account.record(name, "used", detail, len(rows))
