"""A survey at a glance: its tidy table, its species, catch and effort by year, and its outliers."""

from dataclasses import dataclass, replace
from typing import Literal

import msgspec
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from geofish.core import account, column_names, flags
from geofish.core.errors import InputError
from geofish.core.quantity import DENSITIES, Quantity
from geofish.core.text import in_order
from geofish.geo.coast import on_land
from geofish.geo.projection import Projection
from geofish.survey.tows.reading import keys
from geofish.survey.tows.reading.catches import species_totals
from geofish.survey.tows.reading.checked import Checked, remaining
from geofish.survey.tows.reading.formats import usual_column
from geofish.survey.tows.reading.frequencies import by_tow
from geofish.survey.tows.reading.options import TowOptions
from geofish.survey.tows.reading.separation import separate
from geofish.survey.tows.reading.species import weight_columns
from geofish.survey.tows.reading.tidy import catch_columns, tidy_table, trace_column
from geofish.survey.tows.reading.whole import WholeSurvey
from geofish.survey.tows.strata import open_strata
from geofish.survey.tows.tows import Tows
from geofish.tables import numbers
from geofish.tables.sources import Source, open_table
from geofish.tables.survey_labels import survey_labels
from geofish.tables.table import Table
from geofish.tables.units import is_counts

DOMINANT_SHARE, ODD_EFFORT, LONELY_KM, UNLIKE_LENGTHS = 0.3, 3, 100, 5
MOST_CHOICES = 100
Findings = list[tuple[np.intp, str]]
"""Rows of the tows, each with what is odd about it."""


@dataclass(frozen=True)
class Rate:
    """What a catch over its effort is measured in: `amount` for each km², hour or tow."""

    amount: Literal["kg", "number"]
    per: Literal["km2", "hour", "tow"]

    @property
    def unit(self) -> str:
        amount = "kg" if self.amount == "kg" else "fish"
        return amount + {"km2": "/km²", "hour": "/h", "tow": " per tow"}[self.per]

    @property
    def column(self) -> str:
        return f"{self.amount}_km2" if self.per == "km2" else f"{self.amount}_per_{self.per}"

    @property
    def of_tow(self) -> Quantity:
        name = {"km2": "density_", "hour": "catch_", "tow": ""}[self.per] + self.column
        label = "Density" if self.per == "km2" else "Catch"
        return Quantity(name, label, self.unit, DENSITIES, log=True)

    @property
    def mean(self) -> Quantity:
        return Quantity(f"mean_{self.column}", "Mean", self.unit, se=f"se_{self.column}")


@dataclass(frozen=True)
class Overview:
    """`rates` has a column for each species: its catch over swept area, hours or tows."""

    reading: WholeSurvey
    checked: Checked
    rates: pd.DataFrame
    units: dict[str, Rate]
    species: pd.DataFrame
    by_year: pd.DataFrame
    by_stratum: pd.DataFrame | None
    outliers: pd.DataFrame
    lengths: pd.DataFrame | None
    choices: dict[str, list[str]]

    @property
    def tows(self) -> pd.DataFrame:
        return self.checked.table.frame


def with_design(
    reading: WholeSurvey, stratum: str | None, strata: Source | None, unit: str | None
) -> WholeSurvey:
    """Put in the survey what the user says of its strata, so that it need not be said again."""
    survey = reading.survey
    if stratum is not None:
        column = survey.hauls.column(stratum, "--stratum")
        survey = replace(survey, form=msgspec.structs.replace(survey.form, stratum=column))
    source = survey.strata if strata is None else strata
    if unit is not None and source is None:
        raise InputError(
            "--strata-unit is given, but there are no strata. Give them with --strata."
        )
    if source is not None and (strata is not None or unit is not None):
        found = open_strata(source, survey.hauls, survey.form, None, unit)[1]
        table = found.table
        if unit is not None and found.area_column is not None:
            others = table.frame.drop(columns=found.area_column)
            table = replace(table, frame=others.assign(area_km2=found.frame["area_km2"].to_numpy()))
        survey = replace(survey, strata=table)
    return replace(reading, survey=survey)


def summarise(reading: WholeSurvey, options: TowOptions) -> Overview:
    survey, frame = reading.survey, reading.frame
    hauls = survey.hauls.keep(reading.kept)
    checked = _tidied(reading, hauls)
    tows, per_hour = checked.table.frame, reading.effort.per_hour
    effort = frame["hours" if per_hour else "swept_km2"]
    per: Literal["km2", "hour", "tow"] = "km2" if effort.notna().any() else "tow"
    per = "hour" if per_hour else per
    units = {each.name: Rate("number" if each.counts else "kg", per) for each in reading.catches}
    catches = pd.DataFrame({each.name: each.kg for each in reading.catches}, frame.index)
    rates = catches if per == "tow" else catches.div(effort, axis=0)
    stratum = usual_column(hauls, survey.form.stratum, column_names.STRATUM)
    groups: dict[str, ArrayLike] = {"year": frame["year"]}
    if reading.catches and (surveys := _surveys(reading, hauls)).categories.size > 1:
        groups["survey"] = surveys
    strata = None
    if stratum is not None:
        labels = numbers.as_labels(hauls.frame[stratum], fold=False)
        strata = groups | {"stratum": pd.Categorical(labels, in_order(labels))}
    names = np.full(len(survey.hauls), "", object)
    names[reading.kept] = tows["tow"]
    lengths = by_tow(survey, list(catches), names, reading.effort.as_hauled)
    weighed = [each.name for each in reading.catches if not each.counts]
    odd = [
        *_outliers(tows, groups, effort, per_hour, rates, units),
        *_unlike_lengths(tows, catches[weighed], lengths),
    ]
    rows = np.array([row for row, _ in odd], int)
    outliers = tows.iloc[rows, :4].assign(finding=[text for _, text in odd], line=hauls.lines[rows])
    return Overview(
        reading,
        checked,
        rates,
        units,
        species_listed(reading, options),
        _grouped(groups, frame, catches, rates, units),
        _grouped(strata, frame, catches, rates, units) if strata else None,
        outliers.sort_values("year", kind="stable", ignore_index=True),
        lengths,
        {c: v for c, v in _choices(survey.unchosen or hauls).items() if c in hauls.frame},
    )


def _surveys(reading: WholeSurvey, hauls: Table) -> pd.Categorical:
    """Name each tow's survey. A plain mean calibrates nothing, so gears stand apart too."""
    if reading.survey.form.recognised_by:  # An agency's survey is one, whatever nets it uses.
        return pd.Categorical(survey_labels(hauls, reading.frame["year"], reading.separate_by))
    frame = reading.frame.assign(row=np.arange(len(hauls)))
    tows = Tows(
        frame, "", (), hauls, False, form=reading.survey.form, separate_by=reading.separate_by
    )
    names = np.full(len(hauls), "other gear", object)
    with account.paused():
        surveys = separate([tows])
    for survey in surveys:
        [own] = survey.catches
        labels = pd.Series(survey.name, own.frame.index)
        if survey.gear is not None:
            labels += " " + pd.Series(numbers.as_labels(own.table.frame[survey.gear], fold=False))
        names[own.frame["row"]] = labels.str.strip().replace("", "usual gear")
    return pd.Categorical(names, sorted(set(names)))


def _tidied(reading: WholeSurvey, hauls: Table) -> Checked:
    survey, frame = reading.survey, reading.frame
    counts = {each.name: each.counts for each in reading.catches}
    catches = catch_columns(counts, survey.form)
    if len(counts) == 1:
        catches = {name: "catch_number" if counts[name] else "catch_kg" for name in counts}
    columns: dict[str, ArrayLike] = {"tow": keys.tow_names(hauls, survey.key)}
    columns |= {name: frame[name] for name in ("year", "lon", "lat")}
    columns |= {catches[each.name]: each.kg for each in reading.catches}
    columns["swept_km2"] = frame["swept_km2"]
    if timed := bool(frame["hours"].notna().any()):
        columns["duration_h"] = frame["hours"]
    for each in reading.catches:
        if each.trace.any():
            columns[trace_column(catches[each.name])] = each.trace.astype(int)
    with account.paused():
        strata = None if survey.strata is None else open_table(survey.strata)
    form, per_hour = remaining(survey.form, timed, catches), reading.effort.per_hour
    return Checked(
        tidy_table(hauls, columns),
        catches,
        form,
        per_hour,
        reading.warnings,
        strata,
        counts=[catches[name] for name in counts if counts[name]],
        separate_by=reading.separate_by,
        names=reading.names,
    )


def species_listed(reading: WholeSurvey, options: TowOptions) -> pd.DataFrame:
    """List the species of a long table, or the columns of a wide one that may be catches."""
    survey = reading.survey
    if survey.species is not None:
        years = np.zeros(len(survey.hauls))
        years[reading.kept] = reading.frame["year"]
        per = reading.catches[0].amount.per if reading.catches else None
        return species_totals(survey, options, years, reading.kept, reading.effort.behind(per))
    table = survey.rows or survey.hauls.keep(reading.kept)
    weights = {each.name: each.kg for each in reading.catches} or {
        column: table.numbers(column)
        for column in weight_columns(table, best=False) or _amounts(table)
    }
    counts = {each.name for each in reading.catches if each.counts}
    counts = counts if reading.catches else set(filter(is_counts, weights))
    rows = [
        {"species": name, "name": "", "n_tows": (kg > 0).sum()}
        | {"catch_number" if name in counts else "catch_kg": np.nansum(kg)}
        for name, kg in weights.items()
    ]
    return pd.DataFrame(rows, columns=None if rows else ["species", "name", "n_tows", "catch_kg"])


def _amounts(table: Table) -> list[str]:
    """Find the columns that look like catches: never negative, and often 0 or blank."""
    found = {c: table.numbers(c) for c in table.single_columns if c not in keys.identifying(table)}
    return [
        c for c, v in found.items() if (v > 0).any() and not (v < 0).any() and (v > 0).mean() < 0.9
    ]


def _grouped(
    groups: dict[str, ArrayLike],
    frame: pd.DataFrame,
    catches: pd.DataFrame,
    rates: pd.DataFrame,
    units: dict[str, Rate],
) -> pd.DataFrame:
    """Give plain means over tows, which take no account of the survey's design."""
    parts = []
    for name in list(catches) or [""]:
        rate = units.get(name, Rate("kg", "tow"))
        tows = frame.assign(**groups, kg=catches.get(name, np.nan), rate=rates.get(name, np.nan))
        tows = tows.dropna(subset="kg") if name else tows
        table = (
            tows.assign(caught=tows["kg"] > 0)
            .groupby(list(groups), observed=True)
            .agg(
                n_tows=("lon", "size"),
                mean_swept_km2=("swept_km2", "mean"),
                mean_hours=("hours", "mean"),
                n_with_catch=("caught", "sum"),
                **{
                    f"catch_{rate.amount}": ("kg", "sum"),
                    rate.mean.name: ("rate", "mean"),
                    rate.mean.se: ("rate", "sem"),
                },
            )
        )
        parts.append(table.assign(species=name) if name else table.iloc[:, :3])
    table = pd.concat(parts).reset_index().astype(dict.fromkeys(list(groups)[1:], str))
    return table.assign(flag=flags.from_tows(table["n_tows"]))


def _outliers(
    tows: pd.DataFrame,
    groups: dict[str, ArrayLike],
    effort: pd.Series,
    per_hour: bool,
    rates: pd.DataFrame,
    units: dict[str, Rate],
) -> Findings:
    found: Findings = []
    for name, rate in rates.items():
        yearly = rate.groupby(list(groups.values()), observed=True)
        unit = units[str(name)].unit
        share = rate / yearly.transform("sum")
        for row in np.flatnonzero((share > DOMINANT_SHARE) & (yearly.transform("count") >= 20)):
            finding = f"{rate[row]:,.0f} {unit} of {name}, {share[row]:.0%} of the year's sum"
            found.append((row, finding))
    ratio = effort / effort.median()
    what = "duration" if per_hour else "swept area"
    odd = np.flatnonzero((ratio > ODD_EFFORT) | (ratio < 1 / ODD_EFFORT))
    found += [(row, f"{what} {ratio[row]:.2g} times the usual") for row in odd]
    lon, lat = tows["lon"].to_numpy(), tows["lat"].to_numpy()
    found += [(row, "on land") for row in np.flatnonzero(on_land(lon, lat))]
    if len(tows) >= 20:
        points = Projection.local(lon, lat).to_km(lon, lat)
        gaps = KDTree(points).query(points, k=2)[0][:, 1]
        lonely = np.flatnonzero(gaps > max(LONELY_KM, 10 * float(np.median(gaps))))
        found += [(row, f"{gaps[row]:,.0f} km from any other tow") for row in lonely]
    return found


def _unlike_lengths(
    tows: pd.DataFrame, catches: pd.DataFrame, lengths: pd.DataFrame | None
) -> Findings:
    """Find catches whose weight disagrees with their lengths, to the cube of which it is near."""
    found = []
    for name, rows in () if lengths is None else lengths.groupby("species"):
        if name not in catches:
            continue
        cubes = (rows["number"] * rows["length"] ** 3).groupby(rows["tow"]).sum()
        ratio = tows["tow"].map(cubes) / catches[name].where(catches[name] > 1)
        ratio /= ratio.median() if ratio.notna().any() else 1
        for row in np.flatnonzero((ratio > UNLIKE_LENGTHS) | (ratio < 1 / UNLIKE_LENGTHS)):
            found.append((row, f"the lengths of {name} imply {ratio[row]:.2g} times its weight"))
    return found


def _choices(hauls: Table) -> dict[str, list[str]]:
    """Give the values of each column that has few, for choosing rows from a list."""
    found = {}
    for name, values in hauls.frame.items():
        distinct = values.astype(str).unique()
        if 1 < len(distinct) <= MOST_CHOICES:
            found[str(name)] = in_order(numbers.as_labels(pd.Series(distinct), fold=False))
    return found
