"""Tows with something measured at each, such as temperature, in the place of a catch."""

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.text import listed
from geofish.geo.projection import CrsLike
from geofish.survey.tows.reading.formats import column_in
from geofish.survey.tows.reading.options import CatchOptions, EffortOptions, TowOptions, flags_given
from geofish.survey.tows.reading.places import places_of
from geofish.survey.tows.reading.whole import TowSource, read_hauls
from geofish.survey.tows.tows import Tows
from geofish.tables.columns import read_measurements, read_years
from geofish.tables.positions import check_plausible
from geofish.tables.table import Screen

_OF_CATCHES = (
    *("swept_area", "swept_area_unit"),
    *(name for name in TowOptions().keywords() if name not in [*CatchOptions().keywords(), "name"]),
)


def read_values(
    source: TowSource,
    value: str | int | None,
    option: str,
    year: str | None,
    options: EffortOptions,
    crs: CrsLike | None = None,
) -> Tows:
    """Read the column that `option` names. It may be negative, and blank where not measured."""
    with account.opened() as read:
        survey = read_hauls(source, year, options)
        table = survey.hauls
        if value is None:
            raise InputError(f"Name the column to model with {option}. {table.inventory()}")
        column, screen = table.column(str(value), option), Screen(table, options.drop_invalid)
        lon, lat = places_of(survey, screen, options, crs)
        years = read_years(screen, year or column_in(table, survey.form.year))
        values = read_measurements(screen, column)
        kept, dropped = screen.finish()
        blank, kept = kept & np.isnan(values), kept & ~np.isnan(values)
        if not kept.any():
            raise InputError(f'{table.name}: column "{column}" is blank in every row.')
        notes = [*survey.warnings, *dropped]
        if blank.any():
            table.record("left out", f'tows with no "{column}"', blank)
            note = (
                f'{table.name}: "{column}" is blank in {table.where(blank)}, which were left out. '
                "Check that they are not all in one place."
            )
            rank = Rank.USUAL if blank.mean() > 0.2 else Rank.MINOR
            notes.append(Message(note, rank).about(table.named(blank)))
        frame = pd.DataFrame({"year": years, "lon": lon, "lat": lat, "amount": values})[kept]
        frame, table = frame.reset_index(drop=True).astype({"year": int}), table.keep(kept)
        table.record("used", "tows", kept)
        yearly = frame.groupby("year")["amount"].agg(["size", "mean"]).reset_index()
        headings = ["Year", "Tows", f"Mean of {column}"]
        account.record_years(yearly.set_axis(headings, axis=1).to_dict("records"))
    settled = survey.checked is not None or options.positions_as_written
    notes += check_plausible(table, lon[kept], lat[kept], settled)
    if idle := flags_given(options, _OF_CATCHES):
        reason = f'"{column}" is modelled as it is and not as a catch'
        notes.append(f"Not used, since {reason}: {listed(idle)}.")
    return Tows(
        frame.assign(effort=1.0),
        column,
        tuple(notes),
        table,
        options.drop_invalid,
        read,
        "none",
        survey.form,
        survey.key,
        separate_by=survey.separating(options.separate_by),
        name=str(options.name or column.split("__")[0].replace("_", " ")),
    )
