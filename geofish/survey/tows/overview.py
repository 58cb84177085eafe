"""A survey at a glance: its tidy table, its species, catch and effort by year, and its outliers."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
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
from geofish.survey.tows.reading.amounts import (
    partner_column,
    weight_column,
    weight_columns,
    with_unit,
)
from geofish.survey.tows.reading.catches import CatchReader
from geofish.survey.tows.reading.checked import Checked, catch_columns, remaining, tidy_table
from geofish.survey.tows.reading.formats import column_in
from geofish.survey.tows.reading.options import TowOptions
from geofish.survey.tows.reading.separation import separate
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
Per = Literal["km2", "hour", "tow"]
Findings = Iterator[tuple[np.intp, str]]
"""Rows of the tows, each with what is odd about it."""


@dataclass(frozen=True)
class Rate:
    """What a catch over its effort is measured in: `amount` for each km², hour or tow."""

    amount: Literal["kg", "number"]
    per: Per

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
    """`fish` has those of the tables of lengths, numbers and aged fish that the survey has."""

    reading: WholeSurvey
    fish: dict[str, pd.DataFrame]

    @cached_property
    def checked(self) -> Checked:
        reading, survey = self.reading, self.reading.survey
        counts = {each.name: each.counts for each in reading.catches}
        columns = catch_columns(counts, survey.form)
        if len(counts) == 1:
            columns = {name: "catch_number" if counts[name] else "catch_kg" for name in counts}
        amounts = {columns[each.name]: each.amount for each in reading.catches}
        traces = {columns[each.name]: each.trace for each in reading.catches}
        with account.paused():
            strata = None if survey.strata is None else open_table(survey.strata)
        return Checked(
            tidy_table(reading.table, survey.key, reading.frame, amounts, traces),
            columns,
            remaining(survey.form, reading.frame, columns),
            reading.effort.per_hour,
            reading.warnings,
            strata,
            [columns[name] for name in counts if counts[name]],
            reading.separate_by,
            reading.names,
        )

    @property
    def tows(self) -> pd.DataFrame:
        return self.checked.table.frame

    @property
    def effort(self) -> pd.Series:
        return self.reading.frame["hours" if self.reading.effort.per_hour else "swept_km2"]

    @cached_property
    def units(self) -> dict[str, Rate]:
        swept: Per = "km2" if self.effort.notna().any() else "tow"
        per: Per = "hour" if self.reading.effort.per_hour else swept
        return {c.name: Rate("number" if c.counts else "kg", per) for c in self.reading.catches}

    @cached_property
    def amounts(self) -> pd.DataFrame:
        return pd.DataFrame({c.name: c.amount for c in self.reading.catches}, self.tows.index)

    @cached_property
    def rates(self) -> pd.DataFrame:
        """A column for each species, with its catch over swept area, hours or tows."""
        is_per_tow = any(rate.per == "tow" for rate in self.units.values())
        return self.amounts if is_per_tow else self.amounts.div(self.effort, axis=0)

    @cached_property
    def groups(self) -> dict[str, ArrayLike]:
        """Each tow's year, and its survey if there are several."""
        years = {"year": self.tows["year"]}
        surveys = _surveys(self.reading) if self.reading.catches else pd.Categorical([])
        return years | {"survey": surveys} if surveys.categories.size > 1 else years

    @cached_property
    def by_year(self) -> pd.DataFrame:
        return self._means(self.groups)

    def by_stratum(self) -> pd.DataFrame | None:
        hauls = self.reading.table
        column = column_in(hauls, self.reading.survey.form.stratum)
        column = column or hauls.first(column_names.STRATUM)
        if column is None:
            return None
        labels = hauls.labels(column, fold=False)
        return self._means(self.groups | {"stratum": pd.Categorical(labels, in_order(labels))})

    def _means(self, groups: dict[str, ArrayLike]) -> pd.DataFrame:
        """Give plain means over tows, which take no account of the survey's design."""
        frame, parts = self.reading.frame.assign(**groups), []
        efforts = {"mean_swept_km2": ("swept_km2", "mean"), "mean_hours": ("hours", "mean")}
        columns = {"n_tows": ("lon", "size"), **efforts}
        for name, rate in self.units.items():
            amount = self.amounts[name]
            tows = frame.assign(amount=amount, caught=amount > 0, rate=self.rates[name])
            own = {
                "n_with_catch": ("caught", "sum"),
                f"catch_{rate.amount}": ("amount", "sum"),
                rate.mean.name: ("rate", "mean"),
                rate.mean.se: ("rate", "sem"),
            }
            grouped = tows[amount.notna()].groupby(list(groups), observed=True)
            parts.append(grouped.agg(**columns, **own).assign(species=name))
        parts = parts or [frame.groupby(list(groups), observed=True).agg(**columns)]
        table = pd.concat(parts).reset_index().astype(dict.fromkeys(list(groups)[1:], str))
        return table.assign(flag=flags.from_tows(table["n_tows"]))

    def outliers(self) -> pd.DataFrame:
        odd = [*self._dominant(), *self._unusual(), *self._unlike_lengths()]
        rows, lines = np.array([row for row, _ in odd], int), self.reading.table.lines
        found = self.tows.iloc[rows, :4].assign(finding=[text for _, text in odd], line=lines[rows])
        return found.sort_values("year", kind="stable", ignore_index=True)

    def _dominant(self) -> Findings:
        for name, rate in self.rates.items():
            yearly = rate.groupby(list(self.groups.values()), observed=True)
            share, unit = rate / yearly.transform("sum"), self.units[str(name)].unit
            for row in np.flatnonzero((share > DOMINANT_SHARE) & (yearly.transform("count") >= 20)):
                yield row, f"{rate[row]:,.0f} {unit} of {name}, {share[row]:.0%} of the year's sum"

    def _unusual(self) -> Findings:
        """Find the tows whose effort or position is unlike the others'."""
        ratio = self.effort / self.effort.median()
        what = "duration" if self.reading.effort.per_hour else "swept area"
        for row in np.flatnonzero((ratio > ODD_EFFORT) | (ratio < 1 / ODD_EFFORT)):
            yield row, f"{what} {ratio[row]:.2g} times the usual"
        lon, lat = self.tows["lon"].to_numpy(), self.tows["lat"].to_numpy()
        for row in np.flatnonzero(on_land(lon, lat)):
            yield row, "on land"
        if len(lon) >= 20:
            points = Projection.local(lon, lat).to_km(lon, lat)
            gaps = KDTree(points).query(points, k=2)[0][:, 1]
            for row in np.flatnonzero(gaps > max(LONELY_KM, 10 * float(np.median(gaps)))):
                yield row, f"{gaps[row]:,.0f} km from any other tow"

    def _unlike_lengths(self) -> Findings:
        """Find catches whose weight disagrees with their lengths, to whose cube it is near."""
        for name, rows in self.fish["lengths"].groupby("species") if "lengths" in self.fish else ():
            if self.units[name].amount == "kg":
                cubes = (rows["number"] * rows["length"] ** 3).groupby(rows["tow"]).sum()
                kg = self.amounts[name]
                ratio = self.tows["tow"].map(cubes) / kg.where(kg > 1)
                ratio /= ratio.median() if ratio.notna().any() else 1
                for row in np.flatnonzero((ratio > UNLIKE_LENGTHS) | (ratio < 1 / UNLIKE_LENGTHS)):
                    yield row, f"the lengths of {name} imply {ratio[row]:.2g} times its weight"

    def choices(self) -> dict[str, list[str]]:
        """Give the values of each column that has few, for choosing rows from a list."""
        hauls, found = self.reading.table, {}
        for name, values in (self.reading.survey.unchosen or hauls).frame.items():
            distinct = values.astype(str).unique()
            if 1 < len(distinct) <= MOST_CHOICES and name in hauls.frame:
                found[str(name)] = in_order(numbers.as_labels(pd.Series(distinct), fold=False))
        return found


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


def _surveys(reading: WholeSurvey) -> pd.Categorical:
    """Name each tow's survey. A plain mean calibrates nothing, so gears stand apart too."""
    hauls, form, separate_by = reading.table, reading.survey.form, reading.separate_by
    if form.recognised_by:  # An agency's survey is one, whatever nets it uses.
        return pd.Categorical(survey_labels(hauls, reading.frame["year"], separate_by))
    frame = reading.frame[["year", "lon", "lat"]].assign(row=np.arange(len(hauls)))
    names = np.full(len(hauls), "other gear", object)
    with account.paused():
        surveys = separate([Tows(frame, "", (), hauls, False, form=form, separate_by=separate_by)])
    for survey in surveys:
        [own] = survey.catches
        labels = pd.Series(survey.name, own.observed.index)
        if survey.gear is not None:
            labels += " " + own.table.labels(survey.gear, fold=False)
        names[own.observed["row"]] = labels.str.strip().replace("", "usual gear")
    return pd.Categorical(names, sorted(set(names)))


def species_listed(reading: WholeSurvey, options: TowOptions) -> pd.DataFrame:
    """List the species of a long table, or the columns of a wide one that may be catches."""
    if reading.survey.species is not None:
        return _species_totals(reading, reading.survey.species.written, options)
    found = [(each.name, each.counts, each.amount) for each in reading.catches]
    if not found:
        table = reading.survey.rows or reading.table
        columns = weight_columns(table, best=False) or _amounts(table)
        found = [(column, is_counts(column), table.numbers(column)) for column in columns]
    rows = [
        {"species": name, "name": "", "n_tows": (amount > 0).sum()}
        | {"catch_number" if counts else "catch_kg": np.nansum(amount)}
        for name, counts, amount in found
    ]
    return pd.DataFrame(rows, columns=None if rows else ["species", "name", "n_tows", "catch_kg"])


def _species_totals(
    reading: WholeSurvey, written: list[pd.Categorical], options: TowOptions
) -> pd.DataFrame:
    """Give each species' number of tows, and its total catch as hauled if that can be read."""
    survey, rows, form, total = (
        reading.survey,
        reading.survey.catches,
        reading.survey.form,
        "catch_kg",
    )
    code, *names = (np.asarray(each, object) for each in written)
    table = pd.DataFrame({"species": code, "name": names[-1] if names else "", "tow": survey.tow})
    table["catch"] = np.nan
    with account.paused(), suppress(InputError):
        column = with_unit(rows, weight_column(rows, form, options), form, options)
        years = np.nan_to_num(reading.by_haul(reading.frame["year"]))
        weighed = CatchReader(survey, years, options).weighed(column)
        per = reading.catches[0].column.per if reading.catches else None
        amount = weighed["amount"] * reading.effort.behind(per)[survey.tow]
        table["catch"] = np.where(weighed["counted"] & (amount >= 0), amount, 0.0)
        total = "catch_number" if column.counts else total
        partner = partner_column(rows, column, form, long=True)
        unseen = ~(rows.numbers(partner) > 0) if partner else True
        table["tow"] = table["tow"].mask((weighed["amount"] == 0) & unseen)
    totals = table[(code != "") & reading.kept[survey.tow]].groupby("species", sort=False)
    found = totals.agg(name=("name", "first"), n_tows=("tow", "nunique"))
    found[total] = totals["catch"].sum(min_count=1)
    return found.sort_values([total, "n_tows"], ascending=False).reset_index()


def _amounts(table: Table) -> list[str]:
    """Find the columns that look like catches: never negative, and often 0 or blank."""
    naming = keys.identifying(table)
    found = {c: table.numbers(c) for c in table.single_columns if c not in naming}
    return [
        c for c, values in found.items() if 0 < (values > 0).mean() < 0.9 and not (values < 0).any()
    ]
