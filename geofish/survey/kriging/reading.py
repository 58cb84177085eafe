"""Something measured at tows, such as bottom temperature."""

from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.geo.projection import CrsLike
from geofish.spatial.survey_area import SurveyArea
from geofish.survey.tows.area import StrataOptions
from geofish.survey.tows.reading.formats import column_in
from geofish.survey.tows.reading.options import HaulOptions
from geofish.survey.tows.reading.places import places_of
from geofish.survey.tows.reading.survey import SurveyRows
from geofish.survey.tows.reading.whole import read_hauls
from geofish.tables.columns import read_measurements, read_years
from geofish.tables.positions import check_plausible
from geofish.tables.sources import Source
from geofish.tables.survey_labels import survey_labels
from geofish.tables.table import Screen


@dataclass(frozen=True)
class Measurements:
    """`frame` has year, lon, lat, value and any drift. `tows` also has the rows with no value.

    `surveys` names the season or survey of each of `tows`, whose index is their place in `rows`.
    """

    source: str
    name: str
    drift: str | None
    tows: pd.DataFrame
    surveys: pd.Series
    warnings: tuple[str, ...]
    rows: SurveyRows

    @cached_property
    def frame(self) -> pd.DataFrame:
        return self.tows.dropna().reset_index(drop=True)

    def by_survey(self) -> dict[str, "Measurements"]:
        """Give each survey apart, starting with the one that is still running."""
        sizes = self.tows["year"].groupby(self.surveys).agg(["max", "size"])
        names = sizes.sort_values(["max", "size"], ascending=False, kind="stable").index
        rows = {name: self.surveys == name for name in names}
        return {
            name: replace(self, tows=self.tows[own], surveys=self.surveys[own])
            for name, own in rows.items()
        }

    def area(self, design: StrataOptions) -> SurveyArea:
        """Every tow outlines the survey, whether or not it has the measurement."""
        hauls = self.rows.hauls.keep(self.tows.index.to_numpy())
        return design.area_of(self.tows, hauls, self.rows.form, self.rows.strata)


def read_measured(
    source: Source,
    value: str,
    drift: str | None,
    year: str | None,
    options: HaulOptions,
    crs: CrsLike | None,
) -> Measurements:
    survey = read_hauls(source, year, options)
    table, year = survey.hauls, year or column_in(survey.hauls, survey.form.year)
    screen = Screen(table, options.drop_invalid)
    names = {"value": table.column(value, "--value")}
    if drift:
        names["drift"] = table.column(drift, "--drift")
    lon, lat = places_of(survey, screen, options, crs)
    columns = {"year": read_years(screen, year), "lon": lon, "lat": lat}
    columns |= {role: read_measurements(screen, name) for role, name in names.items()}
    kept, dropped = screen.finish()
    tows, table = pd.DataFrame(columns)[kept].astype({"year": int}), table.keep(kept)
    notes = check_plausible(table, lon[kept], lat[kept], options.positions_as_written)
    tows = tows.reset_index(drop=True)
    surveys = survey_labels(table, tows["year"], survey.separating(options.separate_by))
    if surveys.nunique() > 1:
        separate = listed(list(surveys.unique()), 24)
        account.record(table.name, "assumed", f"{separate} are separate surveys")
    # One reading at one place is one measurement, however many rows carry it.
    copied = tows.assign(survey=surveys).duplicated()
    table.record("merged", "rows that repeat a measurement", copied)
    tows, surveys = tows[~copied], surveys[~copied]
    for role, name in names.items():
        blank = tows[role].isna()
        if blank.all():
            raise InputError(f'{table.name}: column "{name}" is blank in every row.')
        table.record("left out", f'tows in which "{name}" is blank', blank)
    yearly = (
        tows.dropna().groupby("year", as_index=False)["value"].agg(["size", "mean", "min", "max"])
    )
    headings = ["Year", "Tows", f"Mean of {names['value']}", "Least", "Greatest"]
    account.record_years(yearly.set_axis(headings, axis=1).to_dict("records"))
    warnings, rows = (*survey.warnings, *dropped, *notes), replace(survey, hauls=table)
    return Measurements(table.name, names["value"], drift, tows, surveys, warnings, rows)
