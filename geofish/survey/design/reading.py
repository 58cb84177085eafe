"""Tows with their strata, and a density result to compare with."""

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.measure import Measure, measure_for
from geofish.geo.coast import on_land
from geofish.geo.cutting import KM_PER_DEGREE
from geofish.geo.regions import WHOLE
from geofish.results.result import Result
from geofish.survey.tows.loading import read_design
from geofish.survey.tows.strata import Strata, check_strata
from geofish.survey.tows.tows import Tows, with_columns
from geofish.tables.sources import Source
from geofish.tables.survey_labels import gears_of
from geofish.tables.table import Table

_POINTS = 10


def frame_of(tows: Tows, gear: str | None) -> pd.DataFrame:
    """Give the tows as the estimator takes them, with a gear column if that needs calibrating."""
    frame = tows.frame.assign(catch_kg=tows.weighed_kg)
    return frame if gear is None else frame.assign(gear=gears_of(tows.table, gear, frame["year"]))


def with_design(
    catches: list[Tows], stratum: str | None, strata: Source | None, unit: str | None
) -> tuple[list[Tows], Strata]:
    """Give the tows with their strata. An ICES survey that is given none has its rectangles."""
    if strata is None and stratum is None and catches[0].strata is None and has_design(catches[0]):
        return _in_rectangles(catches)
    return read_design(catches, stratum, strata, unit)


def has_design(tows: Tows) -> bool:
    return tows.strata is not None or tows.form.strata.ices_rectangles


def _in_rectangles(catches: list[Tows]) -> tuple[list[Tows], Strata]:
    """Rectangles span 1° of longitude and 30' of latitude, and are named by their corners."""
    frame = catches[0].frame
    corners = pd.DataFrame({"lon": np.floor(frame["lon"]), "lat": np.floor(2 * frame["lat"]) / 2})
    names = corners["lat"].map("{:g}N ".format) + corners["lon"].map("{:g}E".format)
    corners = corners.groupby(names.rename("stratum")).first()
    across, up = (np.indices((_POINTS, _POINTS)).reshape(2, -1) + 0.5) / _POINTS
    lon, lat = corners[["lon"]].to_numpy() + across, corners[["lat"]].to_numpy() + up / 2
    sea = 1 - on_land(lon.ravel(), lat.ravel()).reshape(lon.shape).mean(axis=1)
    whole = KM_PER_DEGREE**2 / 2 * np.cos(np.radians(corners["lat"] + 0.25))
    areas = (whole * sea.clip(min=_POINTS**-2)).reset_index(name="area_km2")
    account.record("--strata", "assumed", "the sea in each ICES rectangle is a stratum", len(areas))
    table = Table("The ICES rectangles", areas, np.arange(1, len(areas) + 1))
    placed = [with_columns(each, stratum=names) for each in catches]
    return placed, check_strata(table, "stratum")


def compared_index(
    result: Result, survey: str, tows: Tows, index: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """Give a density result's index of this survey, and the ways in which it is unlike `index`."""
    summary, measure = result.require("density").summary, measure_for(tows.effort, tows.counts)
    model, notes = result.numbers("index", ("region", "flag", "survey")), result.verdict
    _require_alike(result.name, model, measure)
    if "survey" in model:
        model = model[model["survey"] == survey]
    if model.empty or (survey and "survey" not in model):
        raise InputError(
            f"--compare: {result.name} and these tows are not of the same surveys. Choose the same "
            "seasons and gears for both, with --keep."
        )
    if summary["catch"] != tows.catch:
        notes.append(f'The density model drawn beside it is of "{summary["catch"]}".')
    ours, theirs = (table["area_km2"][table["region"] == WHOLE].max() for table in (index, model))
    if abs(theirs / ours - 1) > 0.05:
        notes.append(
            f"The density model covers {theirs:,.0f} km² and the strata {ours:,.0f} km², so their "
            "totals are not of the same area."
        )
    return model, notes


def _require_alike(source: str, model: pd.DataFrame, measure: Measure) -> None:
    if measure.total.name not in model:
        unit = measure.thousands[1] if measure.thousands else measure.total.unit
        what = f"{measure.total.label.lower()} ({unit})"
        raise InputError(
            f"--compare: {source} does not estimate {what}, "
            "so the two cannot be drawn together. Give both the same catch and the same effort."
        )
