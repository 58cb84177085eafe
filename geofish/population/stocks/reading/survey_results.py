"""The result of a survey analysis as a stock's survey, and what the fit inherits from it.

Its rows keep a `flag`, and `log_se`, which weights each index against the others of its survey.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geofish.core import account, flags
from geofish.core.errors import Choice, InputError, Question
from geofish.core.text import listed, spans
from geofish.geo.nafo import parse_code
from geofish.geo.regions import OUTSIDE, WHOLE
from geofish.population.stocks.reading.settings import Common
from geofish.population.stocks.reading.units import KG_IN, usual_name
from geofish.results.result import Result, as_input_result

AT_AGE, OF_TOTALS = "age-indices", ("stratified", "density", "predict", "demo", "atlas")
OPTIONS = ("survey_errors", "survey_time", "species", "stock_area")
"""These travel with a stock's tables, but say how a result is to be read."""
_LABELS = ("survey", "division", "region", "season", "species", "unit", "flag", "plus_group")
_COLUMNS = {
    (False, False): ("biomass_kg", "se_kg"),
    (False, True): ("abundance", "se"),
    (True, False): ("catch_kg_h", "se_kg_h"),
    (True, True): ("catch_per_hour", "se_per_hour"),
}
"""An index and its error, by whether it is per hour and whether it is of numbers."""
_MID_YEAR = 0.5
_SEASONS = {"spring": 0.35, "summer": 0.55, "fall": 0.8, "autumn": 0.8, "winter": 0.15}
_SEASONS |= {"q1": 0.125, "q2": 0.375, "q3": 0.625, "q4": 0.875}
_WEAK = (flags.FILLED, flags.ONE_TOW, flags.FEW_TOWS, flags.EXTRAPOLATED)
_LEAST_WEAK_ERROR = 2.0
"""A flagged index has at least this many times the usual error, since its own is unreliable."""


@dataclass
class SurveyResults:
    """Reads each result that is given as a survey, and keeps the warnings."""

    options: Mapping[str, Any]
    settings: Common
    warnings: list[str]
    _used: set[str] = field(default_factory=set)
    _tows: dict[str, Result] = field(default_factory=dict)

    def read(self, result: Result, name: str | None = None) -> pd.DataFrame:
        """Give survey, year, value, timing, flag and log_se, and for indices at age their age."""
        result.require(AT_AGE, *OF_TOTALS, counts=True)
        table = self._total(result, name) if is_total(result) else self._at_age(result, name)
        if table.empty:
            raise InputError(f"{result.name} has no year with tows in all of its regions.")
        self._warn_of_shared_tows(result)
        table = _without_guesses(result, table)
        table = table.assign(log_se=self._errors(result, table)).reset_index(drop=True)
        # An atlas has a verdict for each species.
        if not result.converged and result.analysis != "atlas":
            table["flag"] = flags.NOT_CONVERGED
        return table

    @property
    def area(self) -> str | None:
        """Give the stock's NAFO divisions, if its area is given in that way."""
        area = self.options.get("stock_area") or self.settings.divisions
        return area if isinstance(area, str) and divisions_in(area) else None

    def finish(self) -> None:
        for key in ("survey_errors", "survey_time", "species"):
            value = self.options.get(key)
            if value is not None and value is not False and key not in self._used:
                account.record("--" + key.replace("_", "-"), "not used", "no survey needs it")

    def stated_time(self, name: str) -> float | None:
        """Give the time of a survey without ages, as the configuration or --survey-time has it."""
        own = self.settings.by_survey("timing").get(name)
        if own is None and self.options.get("survey_time") is not None:
            own = self.options["survey_time"]
            self._used.add("survey_time")
            if not 0 <= own <= 1:
                raise InputError("--survey-time is the share of the year gone, from 0 to 1.")
        return getattr(self.settings, "survey_time", None) if own is None else own

    def _warn_of_shared_tows(self, result: Result) -> None:
        options = result.summary.get("options") or {}
        tows = str([options.get(name) for name in ("input", "keep")])
        other = self._tows.setdefault(tows, result) if options.get("input") else result
        if other is not result:
            self.warnings.append(
                f"{other.name} and {result.name} seem to come from the same tows, which then count "
                "twice and make the intervals too narrow. If they do, keep one."
            )

    def _at_age(self, result: Result, name: str | None) -> pd.DataFrame:
        table = _numbers(result, "indices")
        if "age" not in table:
            raise InputError(f"{result.name} has indices at length, and the model needs ages.")
        chosen = self._regions(result, table["region"])
        if "area_km2" in table and set(chosen) >= set(table["region"]):
            # The regions share errors, which the survey's own total allows for.
            table, chosen = _numbers(result, "whole"), [WHOLE]
        table = table[table["region"].isin(chosen)]
        table = table.assign(value=table["index"], age=table["age"].astype(int))
        unit = table["unit"].iloc[0] if "unit" in table else "per km²"
        if table["region"].nunique() > 1 and "area_km2" not in table:
            self.warnings.append(
                f"{result.name} does not give the areas of its regions, so each was fitted as a "
                "survey of the whole stock. Run age-indices again to have them combined."
            )
            names = table["survey"]
        else:
            names = table["season"].replace("all", "survey")
        if name is not None:
            names = name if names.nunique() == 1 else f"{name}_" + names
        plus = table["plus_group"].str.lower().eq("true") if "plus_group" in table else False
        table = table.assign(survey=names, timing=table["survey_time"], plus=plus)
        account.record(result.name, "unit", f"mean numbers {unit}, which catchability scales")
        return self._combined(result, table, ["age", "plus"], as_mean=True)

    def _total(self, result: Result, name: str | None) -> pd.DataFrame:
        table, summary = _numbers(result, "index"), result.summary
        if result.analysis == "atlas":
            table, name = self._one_species(result, table), name or "atlas"
        per_hour, counts = summary.get("effort") == "hour", bool(summary.get("counts"))
        value, error = (table.get(column) for column in _COLUMNS[per_hour, counts])
        errors = table.get("se_log", table.get("log_se"))
        log_se = error / value if errors is None else errors
        own = table.get("survey", pd.Series("", table.index))
        if own.nunique() == 1:
            names = name or ("density" if "se_log" in table else "stratified")
        else:
            names = own if name is None else f"{name}_" + own
        table = table.assign(survey=names, value=value, log_se=log_se, timing=np.nan)
        for survey, rows in table.groupby("survey"):
            table.loc[rows.index, "timing"] = self._timing(result, rows, own, str(survey))
        # A region that is blank in every year is no part of the survey's area.
        table = table[table.groupby("region")["value"].transform("count") > 0]
        chosen = self._regions(result, table["region"])
        # The survey's own total allows for errors that its regions share.
        everywhere = set(chosen) >= set(table["region"]) - {WHOLE}
        table = table[table["region"].isin([WHOLE] if everywhere else chosen)]
        if counts or per_hour:
            size, unit = 1.0, "fish" if counts else "kg"
        else:
            unit = usual_name(self.settings.weight_unit)
            size, unit = (KG_IN[unit], unit) if unit in KG_IN else (1.0, "kg")
        unit = f"{unit} per hour" if per_hour else unit
        account.record(result.name, "unit", f"an index in {unit}, which catchability scales")
        table = self._combined(result, table.assign(value=table["value"] / size), [], per_hour)
        return table.assign(measures="numbers" if counts else "biomass")

    def _one_species(self, atlas: Result, table: pd.DataFrame) -> pd.DataFrame:
        fits = atlas.numbers("species", ("species", "name", "converged"))
        species = fits.drop_duplicates("species")  # It has a row for each survey.
        wanted = str(self.options.get("species") or "").casefold()
        if wanted or len(species) > 1:
            is_it = species[["species", "name"]].map(str.casefold).eq(wanted or None).any(axis=1)
            if is_it.sum() != 1:
                raise _which_species(atlas, species)
            species = species[is_it]
        self._used.add("species")
        chosen = species.iloc[0]
        account.record(atlas.name, "used", f'the index of "{chosen["name"] or chosen["species"]}"')
        table = table[table["species"] == chosen["species"]]
        verdicts = fits["converged"][fits["species"] == chosen["species"]]
        if table.empty or not verdicts.str.lower().eq("true").all():
            raise InputError(
                f'The model of "{chosen["species"]}" in {atlas.name} did not converge. Fit that '
                "species with density, or use its stratified estimate."
            )
        unrecorded = table["recorded"].str.lower() == "false"
        if unrecorded.any():
            what = f"{spans(set(table['year'][unrecorded]))}, which seem not to have recorded it"
            account.record(atlas.name, "left out", what)
        return table[~unrecorded]

    def _timing(self, result: Result, rows: pd.DataFrame, labels: pd.Series, name: str) -> float:
        """One stated time cannot serve for several seasons, so then their own come first."""
        by_season = season_time(str(labels[rows.index[0]]))
        dates = rows.get("survey_time", pd.Series()).dropna()
        by_dates = dates.mean() if len(dates) else None
        has_own = labels.nunique() > 1 and (by_dates, by_season) != (None, None)
        stated = None if has_own else self.stated_time(name)
        if stated is not None:
            return stated
        if by_dates is not None:
            what = f'the dates of "{name}", which put it {by_dates:.0%} through the year'
            account.record(result.name, "used", what)
            return by_dates
        when = "the middle of the year" if by_season is None else "the middle of its season"
        account.record(result.name, "assumed", f'"{name}" is made at {when}')
        return by_season or _MID_YEAR

    def _regions(self, result: Result, regions: pd.Series) -> list[str]:
        """Choose the regions that lie in the stock's divisions, where both are known."""
        names = [name for name in regions.unique() if name not in (WHOLE, OUTSIDE)]
        area = self.area
        stock, parts = divisions_in(area), {name: divisions_in(name) for name in names}
        if result.summary.get("by") or result.summary.get("overlapping"):
            # Values of a column are not divisions, and regions that overlap cannot be added up.
            same = [name for name in names if parts[name] == stock and not result.summary["by"]]
            if stock and same:
                return same[:1]
            if stock:
                self.warnings.append(
                    f"{result.name} has regions that overlap or are not divisions, so its whole "
                    f"area was fitted. Check that this is the stock's {area}."
                )
            return names
        if not (stock and names and all(parts.values())):
            return [name for name in regions.unique() if name != WHOLE] or [WHOLE]
        inside = [name for name in names if parts[name] & stock]
        if not inside:
            raise InputError(
                f"{result.name} covers {listed(names)}, and the stock is in {area}. Give a survey "
                "of the stock's area, or correct the divisions."
            )
        others = [name for name in regions.unique() if name not in (*inside, WHOLE)]
        if others:
            account.record(result.name, "left out", f"{listed(others)}, outside the stock's {area}")
        covered = set().union(*(parts[name] for name in inside))
        if covered != stock:
            self.warnings.append(
                f"{result.name} covers {listed(inside)}, and the stock is in {area}. It was fitted "
                "as an index of the whole stock, which misleads if fish have moved in or out."
            )
        return inside

    def _combined(
        self, result: Result, table: pd.DataFrame, by: list[str], as_mean: bool
    ) -> pd.DataFrame:
        """Add up the regions, or average them by area, in each year in which all have tows."""
        keys = ["survey", "year", *by]
        visits = set(zip(table["survey"], table["year"], strict=True))
        needed = table.groupby("survey")["region"].nunique()
        if needed.max() > 1:
            how = "averaged by area" if as_mean else "added up"
            account.record(
                result.name, "merged", f"{listed(list(table['region'].unique()))}, {how}"
            )
        unfished = (table["flag"] == flags.NO_TOWS) | table["value"].isna()
        table = table[~unfished & (table.get("n_tows", 1) > 0)]
        count = table.groupby(keys)["region"].transform("size")
        table = table[count == table["survey"].map(needed)]
        lacking = visits - set(zip(table["survey"], table["year"], strict=True))
        if lacking:
            years = spans({year for _, year in lacking})
            what = f"{years}, when some or all of the area had no tow"
            account.record(result.name, "left out", what)
        part = table["value"]
        if as_mean and "area_km2" in table:
            part = part * table["area_km2"] / table.groupby(keys)["area_km2"].transform("sum")
        variance = ((part * table.get("log_se", np.nan)) ** 2).mask(part == 0, 0.0)
        sums = (
            table.assign(value=part, variance=variance)
            .groupby(keys, as_index=False)
            .agg(
                value=("value", "sum"),
                variance=("variance", lambda each: each.sum(skipna=False)),
                timing=("timing", "first"),
                flag=("flag", flags.worst_of),
            )
        )
        return sums.assign(log_se=np.sqrt(sums.pop("variance")) / sums["value"])

    def _errors(self, result: Result, table: pd.DataFrame) -> pd.Series:
        """Weight by the standard errors if asked to, and in any case weight flagged years less."""
        errors = self._stated_errors(result, table) if self.options.get("survey_errors") else None
        weak = table["flag"].isin(_WEAK)
        weak &= ~weak.groupby(table["survey"]).transform("all")
        if not weak.any():
            return pd.Series(0.0, table.index) if errors is None else errors
        what = f"the flagged indices of {spans(set(table['year'][weak]))}, with less weight"
        account.record(result.name, "used", what, weak.sum())
        own = table["log_se"].where(table["log_se"] > 0)
        series = [table[key] for key in ("survey", "age") if key in table]
        factors = own / own.mask(weak).groupby(series).transform("median")
        factors = factors.fillna(0.0).clip(lower=_LEAST_WEAK_ERROR).where(weak, 1.0)
        if errors is None:
            return factors * own.groupby(table["survey"]).transform("median").fillna(1.0)
        return errors.mask(
            weak, factors * errors.mask(weak).groupby(series).transform("median")
        ).fillna(errors)

    def _stated_errors(self, result: Result, table: pd.DataFrame) -> pd.Series:
        self._used.add("survey_errors")
        errors = table["log_se"].where(table["log_se"] > 0)
        if errors.isna().all():
            raise InputError(
                f"{result.name} has no standard errors. Run it again, or leave out --survey-errors."
            )
        account.record(result.name, "used", "its standard errors, as relative weights")
        if errors.isna().any():
            what = "standard errors that are 0 or blank, each as the largest of its series"
            account.record(result.name, "filled", what, errors.isna().sum())
        series = [table[key] for key in ("survey", "age") if key in table]
        return errors.fillna(errors.groupby(series).transform("max")).fillna(errors.max())


def season_time(label: str) -> float | None:
    """Give the share of the year gone in the middle of a season that a label names."""
    words = re.findall("[a-z0-9]+", label.lower())
    return next((_SEASONS[word] for word in words if word in _SEASONS), None)


def _which_species(atlas: Result, species: pd.DataFrame) -> Question:
    names = species["name"].mask(species["name"] == "", species["species"])
    return Question(
        f"{atlas.name} has {listed(list(names), most=30, quoted=True)}. Say which is the stock "
        "with --species.",
        [
            Choice(name, {"species": code})
            for name, code in zip(names, species["species"], strict=True)
        ],
    )


def _without_guesses(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    """Leave out the years that are largely a model's guess, unless most years are."""
    guessed = table["flag"] == flags.EXTRAPOLATED
    guessed &= guessed.groupby(table["survey"]).transform("mean") < 0.5
    if guessed.any():
        what = f"{spans(set(table['year'][guessed]))}, when much of the area was extrapolated"
        account.record(result.name, "left out", what, guessed.sum())
    return table[~guessed]


def _numbers(result: Result, name: str) -> pd.DataFrame:
    table = result.numbers(name, (*_LABELS, "reason", "recorded"))
    if "flag" in table:
        table["flag"] = table["flag"].where(table["flag"].isin(flags.FLAGS), flags.SUPPORTED)
    return table.assign(flag=flags.flags_of(table))


def divisions_in(code: object) -> set[str]:
    try:
        return set(parse_code(code)) if isinstance(code, str) else set()
    except InputError:
        return set()


def as_survey_result(origin: object) -> Result | None:
    if isinstance(origin, Path):
        return as_input_result(origin)
    return origin if isinstance(origin, Result) else None


def is_total(result: object) -> bool:
    return isinstance(result, Result) and result.summary["analysis"] in OF_TOTALS
