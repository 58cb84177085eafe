"""Numbers at age in each tow, from its lengths and the key of its season and year."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core import account, flags
from geofish.core.errors import InputError
from geofish.core.text import listed, spans
from geofish.survey.design.ages.keys import Keys, cells_of, fit_keys
from geofish.survey.design.lengths import unmeasured_flags, with_unmeasured
from geofish.survey.tows.reading.counted import Fish
from geofish.survey.tows.reading.frequencies import UNSEXED
from geofish.survey.tows.tows import Tows, rows_of, with_columns
from geofish.tables.survey_labels import survey_labels

FEWEST_AGED, OLDEST_A_YEAR, MOSTLY_SEXED = 25, 5, 0.75
NO_KEY = "too few fish were aged or measured"


@dataclass(frozen=True)
class Season:
    """`lengths` have the `cell` of each number among the `keys`, and whether it was `measured`."""

    keys: Keys
    lengths: pd.DataFrame

    def errors(self, weights: pd.Series, ages: list[int]) -> pd.DataFrame:
        """Give the keys' part in the index of each year and age, from the weight of each haul."""
        keys, lengths = self.keys, self.lengths
        fish = lengths["number"] * lengths["tow"].map(weights).fillna(0.0)
        numbers, guessed = (
            np.bincount(lengths["cell"], each, len(keys.cells))
            for each in (fish, fish * ~lengths["measured"])
        )
        length, aged = keys.cells["length"], keys.fish["length"]
        parts = {
            "modelled_share": numbers * keys.is_filled,
            "beyond": numbers * ~length.between(aged.min(), aged.max()).to_numpy(),
            "unmeasured": guessed,
        }
        total = keys.by_year(numbers[:, None] * keys.shares)
        tables = {name: keys.by_year(each[:, None] * keys.shares) for name, each in parts.items()}
        tables["key_log_se"] = keys.error(numbers)
        table = pd.DataFrame(
            {
                name: (each / total.where(total > 0)).set_axis(ages, axis=1).stack()
                for name, each in tables.items()
            }
        ).rename_axis(["year", "age"])
        n_tows = keys.fish.groupby("year")["tow"].nunique()
        table["key_flag"] = flags.worst(
            flags.where(table["modelled_share"] > flags.LARGE_SHARE, flags.FILLED),
            flags.where(table["beyond"] > flags.LARGE_SHARE, flags.EXTRAPOLATED),
            flags.from_tows(n_tows[table.index.get_level_values("year")]),
            unmeasured_flags(table["unmeasured"]),
        )
        return table.drop(columns=["beyond", "unmeasured"])


@dataclass(frozen=True)
class Ageing:
    """`catches` are the tows once for each age, and `unkeyed` those of the years with no key."""

    ages: list[int]
    catches: list[Tows]
    unkeyed: pd.DataFrame
    seasons: dict[str, Season]
    by_year: pd.DataFrame
    warnings: list[str]

    def errors(self, weights: pd.Series) -> pd.DataFrame:
        """`weights` are by haul, for the hauls of one survey."""
        tables = []
        for season in self.seasons.values():
            years = season.lengths["year"][season.lengths["tow"].isin(weights.index)]
            tables.append(season.errors(weights, self.ages).loc[sorted(set(years))])
        table = pd.concat(tables)
        return table[~table.index.duplicated()]


def age_tows(fish: Fish, counted: Tows, season: str | None, plus_age: int | None) -> Ageing:
    """Gears that fished in the same season share its keys."""
    assert fish.lengths is not None and fish.aged is not None
    frame, source = counted.frame, counted.table.name
    labels = survey_labels(counted.table, frame["year"], season or counted.separate_by)
    tows = frame.assign(survey=labels, stratum=frame.get("stratum", "")).set_index("haul")
    aged = _placed(fish.aged, tows, source)
    is_measured = tows.index.isin(fish.lengths["tow"])
    table = _by_year(tows.assign(measured=is_measured), aged)
    keyed = table[table["has_key"]].set_index(["survey", "year"]).index
    if keyed.empty:
        raise InputError(
            f'{source}: no year has both lengths and {FEWEST_AGED} aged fish of "{counted.catch}", '
            f"which a key needs. The most is {table['n_aged'].max():.0f}."
        )
    has_key = tows.set_index(["survey", "year"]).index.isin(keyed)
    aged = aged[aged.set_index(["survey", "year"]).index.isin(keyed)]
    oldest = _plus_age(aged, len(keyed), plus_age)
    aged = aged.assign(age=aged["age"].clip(upper=oldest))
    ages = list(range(aged["age"].min(), oldest + 1))

    seasons, numbers = {}, pd.DataFrame(0.0, tows.index, ages)
    for name, own in tows[has_key].groupby("survey"):
        lengths = with_unmeasured(own, fish.lengths).join(own["year"], on="tow")
        lengths["measured"] = lengths["tow"].isin(fish.lengths["tow"])
        seasons[str(name)] = found = _season(lengths, aged[aged["survey"] == name], ages, source)
        lengths = found.lengths
        at_age = lengths[["number"]].to_numpy() * found.keys.shares[lengths["cell"]]
        sums = pd.DataFrame(at_age, columns=ages).groupby(lengths["tow"]).sum()
        numbers.loc[sums.index] = sums
    kept, catches = rows_of(counted, has_key), []
    for age in ages:
        caught = with_columns(kept, amount=numbers[age].to_numpy()[has_key])
        catches.append(replace(caught, catch=f"age_{age}plus" if age == oldest else f"age_{age}"))
    notes = [
        f"{NO_KEY.capitalize()} for a key in {spans(years)}{name and f' ({name})'}, so there are "
        f"no indices. A key needs {FEWEST_AGED} aged fish, and another year's would blur cohorts."
        for name, years in table[~table["has_key"]].groupby("survey")["year"]
    ]
    return Ageing(ages, catches, tows[~has_key], seasons, table, notes)


def _placed(aged: pd.DataFrame, tows: pd.DataFrame, source: str) -> pd.DataFrame:
    """Give each fish its year and survey. One of no known haul counts as a tow by itself."""
    aged = aged.reset_index(drop=True)
    cells = tows.groupby(["survey", "year"]).ngroup()
    cell_of = cells.reindex(range(max(np.concatenate([*aged["like"], tows.index])) + 1)).to_numpy()
    options = aged["like"].map(lambda hauls: np.unique(cell_of[hauls][cell_of[hauls] >= 0]))
    if (options.map(len) > 1).any():
        raise InputError(
            f"{source} has the surveys {listed(sorted(set(tows['survey'])))}, and the aged fish do "
            "not say which they are from. Give them the columns that name a tow, or the season."
        )
    aged = aged.assign(cell=options.str[0], tow=aged["tow"].mask(aged["tow"] < 0, -1 - aged.index))
    first = tows[["survey", "year"]].groupby(cells).first()
    return aged.join(first, on="cell", how="inner").drop(columns=["like", "cell"])


def _by_year(tows: pd.DataFrame, aged: pd.DataFrame) -> pd.DataFrame:
    table = tows.groupby(["survey", "year"]).agg(n_tows_measured=("measured", "sum"))
    counts = aged.groupby(["survey", "year"]).agg(
        n_aged=("number", "sum"), n_tows_aged=("tow", "nunique")
    )
    table = table.join(counts).fillna(0).round().astype(int)
    has_key = (table["n_aged"] >= FEWEST_AGED) & (table["n_tows_measured"] > 0)
    return table.assign(has_key=has_key).reset_index()


def _plus_age(aged: pd.DataFrame, n_keys: int, given: int | None) -> int:
    """By default, the plus group is the oldest that a key usually has a few fish of."""
    marked = aged["age"][aged["is_plus"]]
    youngest, limit = aged["age"].min(), marked.min() if len(marked) else aged["age"].max()
    if given is not None:
        if not youngest <= given <= limit:
            raise InputError(
                f"--plus-age must be from {youngest} to {limit}, since those are the ages that the "
                f"aged fish tell apart. It is {given}."
            )
        return given
    at_least = aged.groupby("age")["number"].sum()[::-1].cumsum()
    oldest = int(min(at_least.index[at_least >= OLDEST_A_YEAR * n_keys].max(), limit))
    account.record("--plus-age", "assumed", f"fish of age {oldest} and over are one group")
    return oldest


def _season(lengths: pd.DataFrame, aged: pd.DataFrame, ages: list[int], source: str) -> Season:
    """A year's keys are by sex if its aged fish were sexed, and the catch's fish too."""
    sexed = (aged["number"] * (aged["sex"] != UNSEXED)).groupby(aged["year"]).sum()
    by_sex = sexed >= MOSTLY_SEXED * aged.groupby("year")["number"].sum()
    lengths = lengths.assign(sex=lengths["sex"].where(lengths["year"].map(by_sex), UNSEXED))
    years = set(lengths["year"][lengths["sex"] != UNSEXED])
    if years:
        account.record(source, "used", f"a key for each sex in {spans(years)}")
    aged = aged.assign(sex=aged["sex"].where(aged["year"].isin(years), UNSEXED))
    keys = fit_keys(aged, lengths, ages)
    return Season(keys, lengths.assign(cell=cells_of(keys.cells, lengths)))
